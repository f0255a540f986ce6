import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  BehaviorSubject,
  concat,
  defer,
  EMPTY,
  finalize,
  from,
  lastValueFrom,
  merge,
  mergeMap,
  NEVER,
  type Observable,
  switchMap,
  take,
  takeUntil,
  tap,
  timer,
} from 'rxjs';
import { type Link, sendTo, type Session } from 'rxjs-dtls';
import { hexLines, lines } from '../io/lines.js';
import { stdoutDrained } from '../io/output.js';
import { createReporter } from '../report/create.js';
import type { Reporter } from '../report/reporter.js';
import { CLIENT_FLAGS, type Flags } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { dial } from './dial.js';

export const connect: Command = {
  name: 'connect',
  summary: 'Send each line of stdin as a message, and print what comes back',
  details: `When stdin ends it waits a second for late answers, and closes. Over tcp://,
stdin is sent as it comes, without regard to lines. With --quiet it prints only
the messages.`,
  example: 'udp://127.0.0.1:5684 --psk-file device.psk',
  flags: [...CLIENT_FLAGS, 'idle', 'timeout', 'hex'],
  wording: { hex: { about: 'Read and write each message as a line of hex' } },
  run,
};

const LINGER = 1000;

/** What one millisecond may put into a receiver's socket buffer, where each datagram also takes overhead. */
const BYTES_PER_MILLISECOND = 4096;
const DATAGRAM_OVERHEAD = 1024;

/** UDP has no flow control: read at full speed, a file would overrun the peer's socket buffer and ours. */
async function* paced(messages: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let burst = 0;
  for await (const message of messages) {
    yield message;
    burst += message.length + DATAGRAM_OVERHEAD;
    if (burst < BYTES_PER_MILLISECOND) continue;
    await sleep(Math.floor(burst / BYTES_PER_MILLISECOND));
    burst = 0;
    // More questions would only bring more answers for a reader that is behind.
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
  }
}

const linesOfStdin = (session: Session, flags: Flags): AsyncIterable<Uint8Array> =>
  (flags.hex ? hexLines : lines)(process.stdin, session.negotiated.recordSizeLimit.send);

/** Stdin is not touched until there is a session, so early lines wait in the system's buffer. */
function closeAfter(session: Session, ...steps: Observable<unknown>[]): Observable<unknown> {
  return concat(...steps).pipe(
    tap({ complete: () => session.close() }),
    takeUntil(session.whenClosed),
    // A read that is pending would keep the process alive.
    finalize(() => process.stdin.destroy()),
  );
}

function talk(session: Session, report: Reporter, flags: Flags): Observable<unknown> {
  return merge(
    session.pipe(tap((event) => report.event(session, event))),
    closeAfter(session, from(paced(linesOfStdin(session, flags))).pipe(sendTo(session)), timer(LINGER)),
  );
}

/** Each direction goes at its reader's pace, so answers are late only once all is sent and all is printed. */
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
  const sent = sendTo(session, isStream ? process.stdin : linesOfStdin(session, flags));
  const flushed = defer(() => (flow?.queued ? flow.emptied.pipe(take(1)) : EMPTY));
  const quiet = isPrinting.pipe(
    switchMap((isBusy) => (isBusy ? NEVER : timer(LINGER))),
    take(1),
  );
  return merge(print(), closeAfter(session, sent, flushed, quiet));
}

async function run(invocation: Invocation): Promise<void> {
  const { endpoint, flags } = invocation;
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
