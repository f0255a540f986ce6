import {
  EMPTY,
  ignoreElements,
  lastValueFrom,
  merge,
  mergeMap,
  type Observable,
  of,
  repeat,
  takeUntil,
  throwIfEmpty,
  timer,
} from 'rxjs';
import { formatAddress, type Retransmission, type Session } from 'rxjs-dtls';
import { status, write, writeJson } from '../io/output.js';
import { createReporter } from '../report/create.js';
import { Failure, UsageError } from '../usage/failure.js';
import { CLIENT_FLAGS, type Flags } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { dial } from './dial.js';

export const mtu: Command = {
  name: 'mtu',
  summary: 'Find the largest UDP payload that reaches the peer',
  details: `It probes with padded heartbeats, which takes some seconds, and prints the size
on stdout. It needs a udp:// URL, Linux and the optional package koffi. To
verify the server it needs a pre-shared key, --ca, --pin or --oob, or else
--insecure.`,
  example: 'udp://127.0.0.1:5684 --psk-file device.psk',
  flags: CLIENT_FLAGS,
  wording: { mtu: { about: 'The size to try first (default: 1200)' } },
  run,
};

interface Finding {
  readonly peer: string;
  readonly size: number;
  readonly maxMessageSize: number;
  readonly limitedBy: 'path' | 'record';
}

/** Gives up after 13 s, with enough attempts that a path which only loses datagrams is still measured. */
const RETRANSMISSION: Retransmission = { initial: 1000, max: 2000, limit: 6 };
const PING_INTERVAL = 2000;

/**
 * The search itself waits out any outage, so these pings end the run when the peer has gone. Unlike the idle timer,
 * they also fail on a peer that sends messages but answers no heartbeat.
 */
function watchPeer(session: Session): Observable<never> {
  return timer(PING_INTERVAL).pipe(
    mergeMap(() => session.ping()),
    repeat(),
    ignoreElements(),
    takeUntil(session.whenClosed),
  );
}

/** Emits the first size that is found, and closes the session. */
function search(session: Session, flags: Flags): Observable<Finding> {
  const report = createReporter(flags, 'client');
  report.opened(session);
  return session.pipe(
    mergeMap((event) => {
      if (event.type === 'mtu' && event.state === 'unavailable') {
        throw new Failure(`The path MTU cannot be measured. ${event.reason}`);
      }
      if (event.type !== 'message') report.event(session, event);
      if (event.type !== 'mtu' || event.state !== 'found') return EMPTY;
      const { size, maxMessageSize } = event;
      const limitedBy = maxMessageSize < session.negotiated.recordSizeLimit.send ? 'path' : 'record';
      session.close();
      return of<Finding>({ peer: formatAddress(session.peer.address), size, maxMessageSize, limitedBy });
    }),
  );
}

async function run(invocation: Invocation): Promise<void> {
  const { endpoint, flags } = invocation;
  if (endpoint.isReliable) {
    throw new UsageError(
      `mtu needs a udp:// URL: ${endpoint.scheme.toUpperCase()} sizes its packets itself.`,
    );
  }
  if (endpoint.isWebSocket) {
    throw new UsageError('mtu needs a udp:// URL: a WebSocket hides the UDP leg.');
  }
  const client = await dial(invocation, {
    pathMtu: true,
    heartbeat: { idle: Infinity },
    retransmission: RETRANSMISSION,
  });
  const finding = await lastValueFrom(
    client.pipe(
      mergeMap((session) => merge(search(session, flags), watchPeer(session))),
      throwIfEmpty(() => new Failure('The session was closed before a size was proven.')),
    ),
  );
  if (finding.limitedBy === 'record') {
    status(`${finding.size} bytes is the largest that a record can probe: the path may carry more`);
  }
  if (flags.json) writeJson({ type: 'summary', ...finding });
  else write(`${finding.size}\n`);
}
