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
  throwError,
  throwIfEmpty,
  timeout,
} from 'rxjs';
import {
  type ClientOptions,
  type Diagnostic,
  DtlsError,
  dtlsClient,
  formatAddress,
  type Link,
  type Session,
  tlsClient,
} from 'rxjs-dtls';
import { reportStoreFault, reportWarning } from '../report/create.js';
import { verboseStages } from '../report/verbose.js';
import { Failure } from '../usage/failure.js';
import type { Flags } from '../usage/flags.js';
import type { Invocation } from './command.js';
import { clientOptions } from './options.js';
import { dialOptions } from './websocket-options.js';

/** A server that is just starting gets two retransmissions, about 3 s, to open its port. */
const TOLERATED_REFUSALS = 2;

/** How long the library repeats a flight or a heartbeat. */
const DEFAULT_TIMEOUT = 63_000;

export const interrupted = (): Failure => new Failure('Interrupted before the handshake was complete.');

function isRefusal(diagnostic: Diagnostic): boolean {
  return (
    diagnostic.type === 'link_fault' && (diagnostic.error as NodeJS.ErrnoException).code === 'ECONNREFUSED'
  );
}

/**
 * Makes a client. It emits its session, and closes it on `stop`. It errors as `dtlsClient` does, and also if the port is
 * closed or `stop` comes before the session.
 */
export type Dialler = (options: ClientOptions, onLink?: (link: Link) => void) => Observable<Session>;

function timingOf({ endpoint, flags }: Invocation): ClientOptions {
  const { timeout: handshakeTimeout = 0, idle } = flags;
  if (handshakeTimeout === 0) return {};
  if (endpoint.isReliable || handshakeTimeout <= DEFAULT_TIMEOUT) return { handshakeTimeout };
  // Flights must be repeated for longer. Heartbeats share their schedule, and keep their own deadline.
  const retransmission = { limit: Math.ceil(handshakeTimeout / 60_000) + 5 };
  return { handshakeTimeout, retransmission, heartbeat: { idle, deadline: DEFAULT_TIMEOUT } };
}

async function transportOf({ endpoint, flags }: Invocation): Promise<Observable<Link>> {
  const transport = endpoint.connect({ ...(await dialOptions(endpoint, flags)), anyPort: flags['any-port'] });
  if (flags.timeout === undefined) return transport;
  const message = `No connection to ${formatAddress(endpoint.remote())} came about within --timeout.`;
  const late = throwError(() => new DtlsError('transport_failed', message));
  return transport.pipe(timeout({ first: flags.timeout, with: () => late }));
}

function reportDiagnostics(diagnostics: Observable<Diagnostic>, flags: Flags): void {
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
}

/** Returns a function that makes clients for the URL. Throws `Failure`. */
export async function dialler(invocation: Invocation): Promise<Dialler> {
  const { endpoint, flags, stop } = invocation;
  const transport = await transportOf(invocation);
  const diagnostics = new Subject<Diagnostic>();
  reportDiagnostics(diagnostics, flags);

  return (options, onLink) => {
    const all = { ...options, ...timingOf(invocation), diagnostics };
    const established = new Subject<void>();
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
      endpoint.protocol === 'TLS' ? tlsClient(all) : dtlsClient(all),
      tap(() => established.next()),
    );
    return merge(refused, sessions).pipe(takeUntil(stop), throwIfEmpty(interrupted));
  };
}

/** The client that the flags describe. Throws `Failure`. */
export async function dial(
  invocation: Invocation,
  overrides: ClientOptions = {},
  onLink?: (link: Link) => void,
): Promise<Observable<Session>> {
  const { endpoint, flags } = invocation;
  const connect = await dialler(invocation);
  const options = await clientOptions(flags);
  // A small device may drop a hello that also offers 1.3, for its size.
  const protocol = flags.protocol ?? (endpoint.alias === 'coaps' ? '1.2' : undefined);
  return connect({ ...options, protocol, stages: verboseStages(endpoint, flags), ...overrides }, onLink);
}
