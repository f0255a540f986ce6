import { lookup } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import {
  catchError,
  defer,
  distinct,
  EMPTY,
  finalize,
  first,
  ignoreElements,
  merge,
  type Observable,
  switchMap,
  tap,
} from 'rxjs';
import {
  type Address,
  DtlsError,
  formatAddress,
  type Link,
  type Session,
  type SessionEvent,
} from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';
import type { Reporter } from '../report/reporter.js';
import { type Endpoint, parseEndpoint } from '../usage/endpoint.js';
import { Failure, reasonOf, UsageError } from '../usage/failure.js';
import type { Flags } from '../usage/flags.js';
import { type Handler, sendOrReport } from './serve.js';

const MAX_SOCKETS = 1000;

/** The address of the service behind `listen --to`, if there is one. Throws `Failure`. */
export async function serviceOf({ protocol }: Endpoint, { to }: Flags): Promise<Address | undefined> {
  const [url, ...others] = to ?? [];
  if (url === undefined) return undefined;
  if (others.length > 0 || url.includes('=')) throw new UsageError('listen takes one --to, with no name.');
  if (protocol === 'TLS') {
    throw new UsageError('--to relays whole messages, which tcp:// does not keep apart.');
  }
  const service = parseEndpoint(url);
  if (service.scheme !== 'udp' || service.alias) {
    throw new UsageError('--to takes a udp:// URL: what listen sends there is not encrypted.');
  }
  const { host, port } = service.remote();
  // IPv4 first, since a service on "localhost" is far more often bound to 127.0.0.1 than to ::1 alone.
  const { address } = await lookup(host, { verbatim: false }).catch((error: unknown) => {
    throw new Failure(`Cannot look up ${host} for --to: ${reasonOf(error)}.`);
  });
  return { host: address, port };
}

/** Serves each session by a socket of its own to `service`, so that the service can tell its clients apart by port. */
export function relayTo(service: Address, flags: Flags, report: Reporter): Handler {
  const max = flags['max-connections'] ?? MAX_SOCKETS;
  // With a `localHost` the link never opens a second path, whose copies a plain service would take for new datagrams.
  const socket = udpConnect({ ...service, localHost: isIPv6(service.host) ? '::' : '0.0.0.0' });
  let open = 0;

  const limited = defer(() => {
    if (open >= max) {
      throw new DtlsError('server_full', `All ${max} sockets of --max-connections are in use.`);
    }
    open++;
    return socket.pipe(finalize(() => open--));
  });

  function unreachable(cause: Error): DtlsError {
    return new DtlsError('transport_failed', `Cannot reach ${formatAddress(service)}: ${reasonOf(cause)}.`);
  }

  /** Emits the session's events. The messages that came while the socket was being opened have waited for this. */
  function carry(session: Session, link: Link): Observable<SessionEvent> {
    report.relayed(session, link.local, service);
    const answers = link.datagrams.pipe(tap(({ data }) => sendOrReport(session, data, 'relay', report)));
    const faults = (link.faults ?? EMPTY).pipe(
      distinct(({ message }) => message),
      tap((fault) => report.failed('relay', session.peer.address, unreachable(fault))),
    );
    const events = session.pipe(
      tap((event) =>
        event.type === 'message' ? link.send(event.data, service) : report.event(session, event),
      ),
    );
    return merge(merge(answers, faults).pipe(ignoreElements()), events);
  }

  return (session) =>
    limited.pipe(
      switchMap((link) => carry(session, link)),
      first(({ type }) => type === 'closed'),
      catchError((error: unknown) => {
        if (!(error instanceof DtlsError)) throw error;
        report.failed('relay', session.peer.address, error);
        session.abort(error);
        return session.whenClosed.pipe(tap((closed) => report.event(session, closed)));
      }),
    );
}
