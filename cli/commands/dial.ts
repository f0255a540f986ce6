import {
  distinct,
  filter,
  map,
  merge,
  type Observable,
  skip,
  Subject,
  takeUntil,
  tap,
  throwIfEmpty,
} from 'rxjs';
import {
  type ClientOptions,
  type Diagnostic,
  dtlsClient,
  type Link,
  type Session,
  tlsClient,
} from 'rxjs-dtls';
import { reportStoreFault, reportWarning } from '../report/create.js';
import { Failure } from '../usage/failure.js';
import type { Invocation } from './command.js';
import { clientOptions } from './options.js';
import { dialOptions } from './websocket-options.js';

/** A server that is just starting gets two retransmissions, about 3 s, to open its port. */
const TOLERATED_REFUSALS = 2;

function isRefusal(diagnostic: Diagnostic): boolean {
  return (
    diagnostic.type === 'link_fault' && (diagnostic.error as NodeJS.ErrnoException).code === 'ECONNREFUSED'
  );
}

/**
 * The client that the flags describe. It emits its session, and closes it on `stop`. It errors as
 * `dtlsClient` does, and also if the port is closed or `stop` comes before the session.
 */
export async function dial(
  { endpoint, flags, stop }: Invocation,
  overrides: ClientOptions = {},
  onLink?: (link: Link) => void,
): Promise<Observable<Session>> {
  const transport = endpoint.connect({ ...(await dialOptions(endpoint, flags)), anyPort: flags['any-port'] });
  const diagnostics = new Subject<Diagnostic>();
  const options = { ...(await clientOptions(flags)), ...overrides, diagnostics };
  const established = new Subject<void>();

  // Never unsubscribed, since the store is also used as a session ends.
  diagnostics
    .pipe(
      filter((diagnostic) => diagnostic.type === 'store_fault'),
      distinct(({ error }) => error.message),
    )
    .subscribe(({ error }) => reportStoreFault(flags, error));

  diagnostics
    .pipe(filter((diagnostic) => diagnostic.type === 'warning'))
    .subscribe(({ message }) => reportWarning(flags, message));

  // ICMP can be forged, so it may cut a handshake short but never a session.
  const refused = diagnostics.pipe(
    filter(isRefusal),
    skip(TOLERATED_REFUSALS),
    map(() => {
      throw new Failure('Connection refused: nothing listens on that port. Check the URL and the server.');
    }),
    takeUntil(established),
  );
  const sessions = transport.pipe(
    tap(onLink),
    endpoint.protocol === 'TLS' ? tlsClient(options) : dtlsClient(options),
    tap(() => established.next()),
  );
  return merge(refused, sessions).pipe(
    takeUntil(stop),
    throwIfEmpty(() => new Failure('Interrupted before the handshake was complete.')),
  );
}
