// A marble test of your own timer. The handshake and the heartbeats under it run in virtual time.
// Run it with: npm run example:marbles
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EMPTY, ignoreElements, map, merge, switchMap, timer } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { dtlsClient, dtlsServer, type Session } from 'rxjs-dtls';
import { simulatedLink } from 'rxjs-dtls/testing';

/** The code under test: it fires once the peer has been silent for 10 s. */
const alarm = (session: Session) =>
  session.status.pipe(
    switchMap((status) => (status === 'silent' ? timer(10_000) : EMPTY)),
    map(() => 'a'),
  );

/** In `path`, x cuts the path and o mends it. In `expected`, a is an alarm. */
function expectAlarms(path: string, expected: string) {
  new TestScheduler(assert.deepEqual).run(({ hot, expectObservable }) => {
    const psk = { identity: 'sensor-7', key: new Uint8Array(16) };
    const link = simulatedLink();
    hot(path, { x: { loss: 1 }, o: { loss: 0 } }).subscribe(link.configure);

    const server = link.server.pipe(dtlsServer({ psk }), ignoreElements());
    const alarms = link.client.pipe(dtlsClient({ psk, heartbeat: { idle: 5_000 } }), switchMap(alarm));
    // Unsubscribe ("!"), or heartbeats keep virtual time running for ever.
    expectObservable(merge(server, alarms), '60s !').toBe(expected);
  });
}

// The heartbeat at 5 s is answered. The one at 10 s is not, and is repeated at 11 s: from then the peer is silent.
test('the alarm fires 10 s after the peer falls silent', () => expectAlarms('7s x', '21s a'));

test('a short cut raises no alarm', () => expectAlarms('7s x 5s o', ''));
