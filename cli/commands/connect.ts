import {
  BehaviorSubject,
  defer,
  EMPTY,
  from,
  lastValueFrom,
  merge,
  mergeMap,
  NEVER,
  type Observable,
  switchMap,
  take,
  tap,
  timer,
} from 'rxjs';
import { type Link, sendTo, type Session } from 'rxjs-dtls';
import { stdoutDrained } from '../io/output.js';
import { closeAfter, LINGER, linesOfStdin, paced } from '../io/stdin.js';
import { createReporter } from '../report/create.js';
import type { Reporter } from '../report/reporter.js';
import { CLIENT_FLAGS, type Flags } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { dial } from './dial.js';
import { stayConnected } from './reconnect.js';

export const connect: Command = {
  name: 'connect',
  summary: 'Send each line of stdin as a message, and print what comes back',
  details: `When stdin ends it waits a second for late answers, and closes. Over tcp://,
stdin is sent as it comes, without regard to lines. To verify the server it
needs a pre-shared key, --ca, --pin or --oob, or else --insecure.`,
  example: 'udp://127.0.0.1:5684 --psk-file device.psk',
  flags: [...CLIENT_FLAGS, 'idle', 'timeout', 'hex', 'reconnect', 'resend', 'answer-within'],
  wording: {
    hex: { about: 'Read and print each message as a line of hex' },
    quiet: { about: 'Print only the messages and failures' },
  },
  run,
};

function talk(session: Session, report: Reporter, flags: Flags): Observable<unknown> {
  return merge(
    session.pipe(tap((event) => report.event(session, event))),
    closeAfter(
      session,
      from(paced(linesOfStdin(session.negotiated.recordSizeLimit.send, flags))).pipe(sendTo(session)),
      timer(LINGER),
    ),
  );
}

/** Each direction goes at its reader's pace, so the wait for late answers begins only once all is sent and printed. */
function talkReliably(
  session: Session,
  report: Reporter,
  { endpoint, flags, stop }: Invocation,
  flow: Link['flow'],
): Observable<unknown> {
  const isPrinting = new BehaviorSubject(false);

  async function print(): Promise<void> {
    for await (const event of session) {
      report.event(session, event);
      if (event.type !== 'message') continue;
      isPrinting.next(true);
      await stdoutDrained(stop);
      isPrinting.next(false);
    }
  }

  const isStream = endpoint.protocol === 'TLS' && !flags.hex;
  const sent = sendTo(
    session,
    isStream ? process.stdin : linesOfStdin(session.negotiated.recordSizeLimit.send, flags),
  );
  const flushed = defer(() => (flow?.queued ? flow.emptied.pipe(take(1)) : EMPTY));
  const quiet = isPrinting.pipe(
    switchMap((isBusy) => (isBusy ? NEVER : timer(LINGER))),
    take(1),
  );
  return merge(print(), closeAfter(session, sent, flushed, quiet));
}

async function run(invocation: Invocation): Promise<void> {
  const { endpoint, flags } = invocation;
  if (flags.reconnect) return stayConnected(invocation);
  const report = createReporter(flags, 'client', endpoint.protocol);
  let flow: Link['flow'];
  const client = await dial(invocation, {}, (link) => (flow = link.flow));
  await lastValueFrom(
    client.pipe(
      tap((session) => report.opened(session)),
      mergeMap((session) =>
        endpoint.isReliable ? talkReliably(session, report, invocation, flow) : talk(session, report, flags),
      ),
    ),
  );
}
