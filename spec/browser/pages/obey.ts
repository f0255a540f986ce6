import {
  catchError,
  defer,
  EMPTY,
  filter,
  ignoreElements,
  map,
  merge,
  mergeMap,
  of,
  retry,
  Subject,
  tap,
} from 'rxjs';
import { dtlsClient, memoryOriginStore } from 'rxjs-dtls';
import { webSocketConnect } from 'rxjs-dtls/websocket';

/** An Error loses its own properties on the way out of a page or a worker. */
const plain = ({ name, code, message }) => ({ name, code, message });

const ofType = (wanted) => filter(({ type }) => type === wanted);

/**
 * A client for `support/client.ts` to steer. It takes the commands `connect`, `send` and `ping`, and gives the
 * events of its sessions, along with `session`, `pong` and `failed`.
 */
export function obey(commands) {
  const converse = (session) =>
    merge(
      commands.pipe(
        ofType('send'),
        filter(() => session.isOpen),
        tap(({ data }) => session.send(data)),
        ignoreElements(),
      ),
      commands.pipe(
        ofType('ping'),
        mergeMap(() => session.ping()),
        map((rtt) => ({ type: 'pong', rtt })),
      ),
      session.pipe(map((event) => (event.error ? { ...event, error: plain(event.error) } : event))),
      of({ type: 'session', identity: session.peer.identity, negotiated: session.negotiated }),
    );

  const store = memoryOriginStore();

  function connect({ url, options, retryDelay }) {
    if (options.originBound) options.originBound = { store };
    const failures = new Subject();
    const reports = defer(() => webSocketConnect({ url }).pipe(dtlsClient(options))).pipe(
      mergeMap(converse),
      tap({ error: (error) => failures.next({ type: 'failed', error: plain(error) }) }),
      retryDelay === undefined ? catchError(() => EMPTY) : retry({ delay: retryDelay }),
    );
    return merge(failures, reports);
  }

  return commands.pipe(ofType('connect'), mergeMap(connect));
}
