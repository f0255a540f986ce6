/* What the diagrams of the operators for one peer are played on, by their heading. */
import { delay, filter, map, merge, share, Subject, tap } from 'rxjs';
import { heartbeat, inactivity, migration, pathMtu, retransmit } from '../../../operators/index.js';
import { bytes, DATA, filled, opened, PEER } from '../../operators/support.js';
import { FRAME } from './play.js';

function heartbeats({ input, options }) {
  // With no randomness, one response fits every request.
  const crypto = { randomBytes: (length) => filled(length) };
  const records = { d: DATA, r: opened('heartbeat', bytes(2, 0, 16, filled(32))) };
  const letters = { send: 'q', alive: 'A', silent: 'S', dead: 'D', unanswered: 'U' };
  const output = input('records').pipe(
    map((letter) => records[letter]),
    heartbeat({ canPing: true, answer: true, crypto, ...options }),
    map(({ type, state }) => letters[state ?? type]),
  );
  return {
    requests: output.pipe(filter((letter) => letter === 'q')),
    events: output.pipe(filter((letter) => letter !== 'q')),
  };
}

/** Its probes can have only two sizes. */
function search({ input, keep, options }) {
  const sizes = { 40: 's', 41: 'L' };
  const results = new Subject();
  const searches = input('source').pipe(
    map(() => ({ type: 'search', assumed: 41, overhead: 5, maxContent: 36 })),
  );
  const output = merge(searches, results).pipe(pathMtu(options), share());
  const probes = output.pipe(filter(({ type }) => type === 'probe'));
  keep(
    probes.pipe(
      delay(FRAME),
      tap((probe) => results.next({ type: 'probed', probe, rtt: FRAME })),
    ),
  );
  return {
    probes: probes.pipe(map(({ size }) => sizes[size])),
    path_size: output.pipe(
      filter(({ type }) => type === 'path_size'),
      map(({ state, size }) => (state === 'found' && sizes[size] === 'L' ? 'F' : state)),
    ),
  };
}

function move({ input }) {
  const addresses = { a: PEER, b: { ...PEER, port: 2048 } };
  const letters = { route: 'R', challenge: 'C', migrated: 'M' };
  const results = input('results').pipe(
    map((letter) => ({ type: 'challenged', outcome: { p: 'proven' }[letter] })),
  );
  return {
    migration: input('records').pipe(
      map((letter, sequence) => ({ ...DATA, sequence, from: addresses[letter], size: 50 })),
      migration({ address: addresses.a, results }),
      map(({ type, allowance }) => (allowance === Infinity ? 'U' : letters[type])),
    ),
  };
}

export const OPERATOR_SCENES = {
  retransmit: [
    ({ input, options }) => ({ retransmit: input('source').pipe(retransmit(options)) }),
    ({ input, options }) => {
      const missed = input('missed');
      return { retransmit: input('source').pipe(retransmit({ ...options, missed: () => missed })) };
    },
  ],
  heartbeat: [heartbeats, heartbeats, heartbeats],
  pathMtu: [search],
  migration: [move],
  inactivity: [({ input, options }) => ({ inactivity: input('source').pipe(inactivity(options)) })],
};
