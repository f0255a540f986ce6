// A whole session in virtual time, with real cryptography and the default timers.
// Run it with: npx tsx --conditions=rxjs-dtls-source examples/virtual-time.ts
import { deepStrictEqual } from 'node:assert';
import { map, merge, mergeMap, onErrorResumeNextWith, switchMap, tap } from 'rxjs';
import { dtlsClient, dtlsServer, messages, sendTo, type SessionEvent } from 'rxjs-dtls';
import { simulatedLink } from 'rxjs-dtls/testing';
import { TestScheduler } from 'rxjs/testing';

const psk = { identity: 'sensor-7', key: crypto.getRandomValues(new Uint8Array(32)) };

function describe(event: SessionEvent): string {
  if (event.type === 'message') return `message ${new TextDecoder().decode(event.data)}`;
  if (event.type === 'closed') return `closed ${event.reason}`;
  if (event.type !== 'liveness') return event.type;
  return event.state === 'alive' ? `alive ${event.rtt} ms` : event.state;
}

const scheduler = new TestScheduler(deepStrictEqual);
const print = (text: string) => console.log(`${(scheduler.now() / 1000).toFixed(3).padStart(8)} s  ${text}`);

// Inside run() the library's default scheduler is virtual too, so no option is needed.
scheduler.run(({ hot, expectObservable }) => {
  const link = simulatedLink({ delay: 20 });

  const echoServer = link.server.pipe(
    dtlsServer({ psk, heartbeat: { idle: Infinity } }),
    mergeMap((session) => session.pipe(messages(), sendTo(session))),
  );
  expectObservable(echoServer, '^ 200s !').toBe('');

  // An event takes up 1 ms of a marble diagram, which is why the gaps end in 9.
  const sent = '    1s     h';
  const cut = '     40s    x';
  const expected = '1040ms m 30039ms a 30999ms s 1999ms s 3999ms s 7999ms s 15999ms s 31999ms (dc|)';
  const values = { m: 'message h', a: 'alive 40 ms', s: 'silent', d: 'dead', c: 'closed dead' };

  const outgoing = hot(sent);
  hot(cut).subscribe(() => {
    print('the path is cut');
    link.configure({ loss: 1 });
  });
  const client = link.client.pipe(
    dtlsClient({ psk }),
    switchMap((session) => merge(session, outgoing.pipe(sendTo(session)))),
    map(describe),
    tap(print),
    // The error that follows `closed` is what retry() would act on.
    onErrorResumeNextWith(),
  );
  expectObservable(client).toBe(expected, values);
});

console.log('The session matched its marbles.');
