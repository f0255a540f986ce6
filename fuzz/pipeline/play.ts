import assert from 'node:assert/strict';
import { DTLS } from '../../lib/messages/dialect.js';
import { TLS } from '../../lib/stream/dialect.js';
import { Connections } from '../../spec/support/connections.js';
import { behindNat } from '../../spec/support/nat.js';
import { type Endpoint, World } from '../../spec/support/world.js';
import { seededCrypto } from '../random.js';
import type { Edit } from './edits.js';
import { checkError, checkErrors, checkIdle, withUnhandledErrors } from './oracle.js';
import type { Scenario } from './scenarios.js';
import { type Overheard, tampering } from './tamper.js';

export interface Stage {
  readonly link: 'udp' | 'tcp' | 'sctp';
  readonly protocol: '1.2' | '1.3';
}

/** Time for a handshake with a retransmission or two. */
const STEP = 4000;
/** Longer than any timeout, and than old keys are kept. */
const FOR_GOOD = 600_000;

/** Uses all that a session offers, for as long as it stays open. */
function converse({ session }: Endpoint, advance: (ms: number) => void): void {
  const steps = [
    () => session.send('before'),
    () => session.ping().subscribe({ error: checkError }),
    () => session.renegotiate().subscribe({ error: checkError }),
    () => session.send('after'),
    () => session.close(),
  ];
  for (const step of steps) {
    if (!session?.isOpen) return;
    step();
    advance(STEP);
  }
}

/**
 * Plays a scenario with these edits. Throws unless every error blames the peer, the server then serves an honest
 * client, and no session, handshake or timer is left. `isWhole`: the edited client had all its echoes.
 */
export function play(
  { link, protocol }: Stage,
  scenario: Scenario,
  edits: readonly Edit[],
): Overheard & { isWhole: boolean } {
  return withUnhandledErrors(() => {
    const network = link === 'udp' ? new World({ protocol }) : new Connections(link, 10, protocol);
    const advance = (ms: number): void => network.advance(ms);
    const common = { groups: ['x25519', 'p256'], crypto: seededCrypto(1), renegotiation: true };
    const options = { ...common, inactivityTimeout: 100_000, ...scenario.server };
    const server = network instanceof World ? network.server(options) : network.echoServer(options);
    const clients: Endpoint[] = [];
    const dial = (): Endpoint => {
      const nat = scenario.moves && network instanceof World ? behindNat(network) : undefined;
      const client = network.client({ ...common, ...scenario.client }, nat?.transport);
      clients.push(client);
      advance(STEP);
      nat?.rebind(40_001);
      return client;
    };

    const overheard = tampering(link === 'tcp' ? TLS : DTLS, edits, () => {
      if (scenario.resumes) dial().stop();
      converse(dial(), advance);
    });
    const isWhole = clients.at(-1)?.received.join() === 'before,after';
    for (const client of clients) client.stop();

    // An edit may have spoilt what the client saved, which is no fault of the server's.
    const honest = network.client({ ...common, ...scenario.client, resumption: false });
    advance(100);
    honest.session?.send('honest');
    advance(100);
    honest.stop();
    advance(FOR_GOOD);

    for (const endpoint of [server, honest, ...clients]) checkErrors(endpoint);
    assert.deepEqual(honest.received, ['honest'], 'The server no longer serves.');
    for (const endpoint of [server, honest, ...clients]) checkIdle(endpoint);
    assert.equal(network.clock.pending, 0, 'A timer is left.');
    server.stop();
    return { ...overheard, isWhole };
  });
}
