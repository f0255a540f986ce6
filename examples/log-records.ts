// Logs every record of a session, in the clear and in both directions, with a stage of your own.
// Run it with: npm run example:log-records
import { concat, mergeMap, switchMap, take, tap } from 'rxjs';
import { ContentType, dtlsClient, dtlsServer, messages, sendTo, type StageRecord } from 'rxjs-dtls';
import { simulatedLink } from 'rxjs-dtls/testing';

const NAMES = new Map(Object.entries(ContentType).map(([name, type]) => [type, name]));

/** A stage is an ordinary operator. This one only watches. */
const log = (arrow: string) =>
  tap<StageRecord>(({ type, epoch, payload }) =>
    console.log(`${arrow} epoch ${epoch} ${NAMES.get(type) ?? type}, ${payload.length} bytes`),
  );

const psk = { identity: 'sensor-7', key: crypto.getRandomValues(new Uint8Array(16)) };
const link = simulatedLink({ delay: 5 });

const server = link.server
  .pipe(
    dtlsServer({ psk }),
    mergeMap((session) => session.pipe(messages(), sendTo(session))),
  )
  .subscribe();

link.client
  .pipe(
    dtlsClient({ psk, stages: { inbound: log('<'), outbound: log('>') } }),
    switchMap((session) => {
      session.send('hello');
      const echo = session.pipe(messages(), take(1));
      return concat(echo, session.ping()).pipe(tap({ complete: () => session.close() }));
    }),
  )
  .subscribe({ complete: () => server.unsubscribe() });
