import {
  asyncScheduler,
  catchError,
  defer,
  EMPTY,
  merge,
  mergeMap,
  type Observable,
  repeat,
  type SchedulerLike,
  takeUntil,
  tap,
  timer,
} from 'rxjs';
import {
  type ClientOptions,
  DtlsError,
  formatAddress,
  type LivenessEvent,
  type Retransmission,
  type Session,
} from 'rxjs-dtls';
import { status, write, writeJson } from '../io/output.js';
import { createReporter } from '../report/create.js';
import { Failure } from '../usage/failure.js';
import { CLIENT_FLAGS, type Flags } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { dial } from './dial.js';
import { PingStatistics } from './statistics.js';

export const ping: Command = {
  name: 'ping',
  summary: 'Send heartbeats and print their round-trip times',
  details: `It ends with a summary. It fails if no heartbeat was answered, or if the peer
offers none. To verify the server it needs a pre-shared key, --ca, --pin or
--oob, or else --insecure.`,
  example: 'udp://127.0.0.1:5684 -c 5 --psk-file device.psk',
  flags: [...CLIENT_FLAGS, 'count', 'interval'],
  wording: { quiet: { about: 'Print only the summary' } },
  run,
};

/** `asyncScheduler` counts whole milliseconds. This clock also judges certificates, so it starts in 1970. */
const preciseScheduler: SchedulerLike = {
  now: () => performance.timeOrigin + performance.now(),
  schedule: asyncScheduler.schedule.bind(asyncScheduler),
};

/** A run with a count is expected to end: it gives up after 9 s of silence, where the default takes 63 s. */
const IMPATIENT: Retransmission = { initial: 1000, max: 2000, limit: 4 };
const IMPATIENT_DEADLINE = 9000;

function timingOf({ endpoint, flags }: Invocation): ClientOptions {
  const heartbeat = { idle: Infinity };
  if (flags.count === undefined) return { heartbeat };
  if (!endpoint.isReliable) return { heartbeat, retransmission: IMPATIENT };
  return { heartbeat: { ...heartbeat, deadline: IMPATIENT_DEADLINE }, handshakeTimeout: IMPATIENT_DEADLINE };
}

/** Only one heartbeat may be in flight (RFC 6520 §3), so a late answer delays the next. */
function sendHeartbeats(session: Session, flags: Flags, statistics: PingStatistics): Observable<unknown> {
  const { count = Infinity, interval = 1000 } = flags;
  let due = 0;
  return defer(() => {
    statistics.sent++;
    due = preciseScheduler.now() + interval;
    return session.ping();
  }).pipe(
    catchError((error: unknown) => {
      if (error instanceof DtlsError && error.code === 'timeout') return EMPTY;
      throw error;
    }),
    repeat({ count, delay: () => timer(Math.max(0, due - preciseScheduler.now())) }),
    tap({ complete: () => session.close() }),
    takeUntil(session.whenClosed),
  );
}

function printLiveness(peer: string, seq: number, event: LivenessEvent): void {
  if (event.state === 'alive') write(`reply from ${peer}: seq=${seq} time=${event.rtt.toFixed(3)} ms\n`);
  if (event.state === 'silent') write(`no reply from ${peer}: seq=${seq} retransmission=${event.attempt}\n`);
}

function measure(
  session: Session,
  { endpoint, flags }: Invocation,
  statistics: PingStatistics,
): Observable<unknown> {
  if (!session.negotiated.heartbeat.canPing) {
    throw new Failure('The peer offers no heartbeat (RFC 6520), so it cannot be pinged.');
  }
  const report = createReporter(flags, 'client', endpoint.protocol);
  const peer = formatAddress(session.peer.address);
  report.opened(session);

  /** A server of 1.3 refuses a client only after the client's handshake has ended. There is then nothing to sum up. */
  let isRefused = false;
  const events = session.pipe(
    tap({
      next(event) {
        if (event.type === 'liveness') statistics.record(event);
        isRefused =
          event.type === 'closed' && event.error?.code === 'alert_received' && statistics.answered === 0;
        if (flags.quiet || event.type === 'message') return;
        if (event.type === 'liveness' && !flags.json) printLiveness(peer, statistics.sent, event);
        else report.event(session, event);
      },
      finalize() {
        if (isRefused) return;
        if (flags.json) writeJson({ type: 'summary', peer, ...statistics.summary() });
        else write(`\n--- ${peer} heartbeat statistics ---\n${statistics.format()}`);
      },
    }),
  );
  return merge(events, sendHeartbeats(session, flags, statistics));
}

async function run(invocation: Invocation): Promise<void> {
  const statistics = new PingStatistics();
  const client = await dial(invocation, { scheduler: preciseScheduler, ...timingOf(invocation) });
  try {
    await client
      .pipe(mergeMap((session) => measure(session, invocation, statistics)))
      .forEach(() => undefined);
  } catch (error) {
    if (statistics.answered === 0 || !(error instanceof DtlsError)) throw error;
    // As with ping(8), one answer is success, however the run ends.
    status(error.message);
  }
  if (statistics.answered === 0) throw new Failure('No heartbeat was answered.');
}
