import { of } from 'rxjs';
import { openRecords, PLAIN_READ_EPOCH } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, filled, opened, PEER, wire } from './support.js';

/** A record is authentic if it starts with the number of its epoch. */
const epoch = (number) => ({
  number,
  protection: {
    open: ({ type, payload }) => (payload[0] === number ? { type, payload: payload.subarray(1) } : undefined),
  },
});
const sealed = (sequence, content = bytes(sequence), key = 1) =>
  wire('applicationData', bytes(key, content), 1, sequence);

const plain = (sequence, content = bytes(sequence)) => ({
  ...opened('applicationData', content),
  sequence,
  from: PEER,
  size: 14 + content.length,
});
/** Another type of content in epoch 1: the record, and what it opens to. */
const pair = (type, sequence, content) => [
  wire(type, bytes(1, content), 1, sequence),
  { ...plain(sequence, content), ...opened(type, content) },
];

describe('openRecords', () => {
  const ONE = epoch(1);
  const values = {
    a: sealed(1),
    b: sealed(2),
    c: sealed(65),
    j: sealed(200, bytes(), 9),
    k: sealed(1, bytes(), 9),
    p: wire('handshake', bytes(7)),
    l: sealed(3, filled(2 ** 14)),
    t: sealed(4, filled(2 ** 14 + 1)),
    A: plain(1),
    B: plain(2),
    C: plain(65),
    P: { ...opened('handshake', bytes(7), 0), sequence: 0, from: PEER, size: 14 },
    L: plain(3, filled(2 ** 14)),
    X: { epochs: [PLAIN_READ_EPOCH], awaited: 1 },
    Y: { epochs: [PLAIN_READ_EPOCH, ONE] },
    Z: { epochs: [ONE] },
    r: 'replayed',
    f: 'forged',
    w: 'wrong_epoch',
    o: 'overflow',
    m: 'malformed',
  };
  const check = (picture, options = {}, moreValues = {}) =>
    expectMarbles(
      ({ signal, report }) => openRecords({ keys: signal, onDrop: report, ...options }),
      picture,
      { ...values, ...moreValues },
    );

  it('opens records in any order, each once (RFC 6347 §4.1.2.6)', () => {
    check({
      signal: 'Z|',
      source: '-b-a-b-a-|',
      output: '-B-A-----|',
      report: '-----r-r--',
      listen: '^--------!',
    });
  });

  it('drops a record that is older than the window of 64', () => {
    check({
      signal: 'Z',
      source: '-c-a-b-|',
      output: '-C---B-|',
      report: '---r----',
      listen: '^------!',
    });
  });

  it('takes a wider window', () => {
    check({ signal: 'Z', source: '-c-a-|', output: '-C-A-|', listen: '^----!' }, { replayWindow: 65 });
  });

  it('checks for no replay on a link that has none', () => {
    check({ signal: 'Z', source: '-a-a-|', output: '-A-A-|', listen: '^----!' }, { replayWindow: false });
  });

  it('lets a forged record neither move the window nor use up a number', () => {
    check({
      signal: 'Z',
      source: '-j-k-a-|',
      output: '-----A-|',
      report: '-f-f----',
      listen: '^------!',
    });
  });

  it('lets numbers repeat in epoch 0, and drops that epoch once it is withdrawn', () => {
    check({
      signal: 'Y---Z---',
      source: '-p-p-p-|',
      output: '-P-P---|',
      report: '-----w--',
      listen: '^------!',
    });
  });

  it('keeps the window of an epoch when the other keys change', () => {
    check({
      signal: 'Y-Z---',
      source: '-a-a-|',
      output: '-A---|',
      report: '---r--',
      listen: '^----!',
    });
  });

  it('holds the records of the awaited epoch until its keys come, and checks them then', () => {
    check({
      signal: 'X------Y-----',
      source: '-b-a-b------|',
      output: '-------(BA)-|',
      report: '-------r-----',
      listen: '^-----------!',
    });
  });

  it('holds no more than holdLimit', () => {
    const picture = {
      signal: 'X----Y--',
      source: '-a-b---|',
      output: '-----A-|',
      report: '---o----',
      listen: '^------!',
    };
    check(picture, { holdLimit: 200 });
  });

  it('drops content above 2^14 bytes (RFC 5246 §6.2.1)', () => {
    check({
      signal: 'Z',
      source: '-l-t-|',
      output: '-L---|',
      report: '---m--',
      listen: '^----!',
    });
  });

  it("drops content above the epoch's own limit (RFC 8449 §4)", () => {
    const picture = { signal: 'Z', source: '-l-t-|', output: '-L---|', report: '---m--', listen: '^----!' };
    const Z = { epochs: [{ ...ONE, maxContent: 64 }] };
    check(picture, {}, { Z, l: sealed(3, filled(64)), t: sealed(4, filled(65)), L: plain(3, filled(64)) });
  });

  it('tells the inner type of a record with an ID, where it came from, and its whole size (RFC 9146 §4)', () => {
    const from = { ...PEER, port: 2048 };
    const Z = { epochs: [{ number: 1, protection: { open: () => ({ type: 23, payload: bytes(1) }) } }] };
    const a = { ...values.a, type: 25, connectionId: filled(8), payload: filled(30), from };
    const A = { ...values.A, from, size: 13 + 8 + 30 };
    check({ signal: 'Z', source: '-a-|', output: '-A-|', listen: '^--!' }, {}, { Z, a, A });
  });

  describe('with keys, but before Finished has verified (RFC 6347 §4.2.4)', () => {
    const [h, H] = pair('handshake', 0, bytes(20));
    const [n, N] = pair('alert', 3, bytes(1, 0));
    const [e, E] = pair('alert', 4, bytes(2, 40));
    const more = { h, H, n, N, e, E, W: { ...values.Y, awaited: 1 } };

    it('holds data and close_notify in order, and lets the handshake and fatal alerts through', () => {
      const picture = {
        signal: 'W----------Z------',
        source: '-b-a-n-h-e-------|',
        output: '-------H-E-(BAN)-|',
        listen: '^----------------!',
      };
      check(picture, {}, more);
    });

    it('goes on holding the data that came before the keys', () => {
      const picture = {
        signal: 'X----W-W-Z--',
        source: '-a-h-------|',
        output: '-----H---A-|',
        listen: '^----------!',
      };
      check(picture, {}, more);
    });

    it('holds neither a replay nor a forgery, and no more than holdLimit', () => {
      const picture = {
        signal: 'W--------Z--',
        source: '-j-a-a-b---|',
        output: '---------A-|',
        report: '-f---r-o----',
        listen: '^----------!',
      };
      check(picture, { holdLimit: 200 }, more);
    });

    it('never emits what it holds if the handshake is given up and its keys withdrawn', () => {
      const picture = {
        signal: 'W--V-Z--',
        source: '-a-----|',
        output: '-------|',
        listen: '^------!',
      };
      check(picture, {}, { ...more, V: { epochs: [PLAIN_READ_EPOCH] } });
    });

    it('lets the data of the old epoch through during a renegotiation', () => {
      const picture = { signal: 'V', source: '-a-|', output: '-A-|', listen: '^--!' };
      check(picture, {}, { V: { epochs: [ONE, epoch(2)], awaited: 2 } });
    });
  });

  describe('with a key that bears three forgeries (RFC 9325 §4.4)', () => {
    let more;
    beforeEach(() => {
      const [frail, next] = [1, 2].map((number) => ({ ...epoch(number), maxForgeries: 3 }));
      more = { Z: { epochs: [frail] }, Y: { epochs: [frail, next] }, i: { ...values.j, epoch: 2 } };
    });
    const error = 'key_exhausted';

    it('errors at the third, whatever came between, and does not count replays', () => {
      const picture = {
        signal: 'Z',
        source: '-j-a-a-j-b-j',
        output: '---A-----B-#',
        report: '-f---r-f----',
        listen: '^----------!',
      };
      check({ ...picture, error }, {}, more);
    });

    it('counts for each key apart, and keeps the count when the other keys change', () => {
      const picture = {
        signal: 'Z---Y-----',
        source: '-j-j-i-i-j',
        output: '---------#',
        report: '-f-f-f-f--',
        listen: '^--------!',
      };
      check({ ...picture, error }, {}, more);
    });

    it('counts those that it held until the key came', () => {
      const picture = {
        signal: 'X---Z',
        source: '-jjj-',
        output: '----#',
        report: '----(ff)',
        listen: '^---!',
      };
      check({ ...picture, error }, {}, more);
    });
  });

  it('errors when the keys do', () => {
    check({ signal: 'Z-#', source: '-a-b', output: '-A#', listen: '^-!' });
  });

  keepsOperatorContract((options) => openRecords({ keys: of(values.Z), ...options }), {
    inputs: [values.a, values.b],
    emits: 2,
    callbacks: { onDrop: [values.j] },
  });
});
