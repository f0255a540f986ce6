import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  concat,
  finalize,
  from,
  lastValueFrom,
  merge,
  mergeMap,
  type Observable,
  takeUntil,
  tap,
  timer,
} from 'rxjs';
import { sendTo, type Session } from 'rxjs-dtls';
import { dial } from '../dial.js';
import { CLIENT_FLAGS } from '../flags.js';
import { lines } from '../lines.js';
import { createReporter } from '../report.js';
import type { Command, Invocation } from './command.js';

export const connect: Command = {
  name: 'connect',
  summary: 'Send each line of stdin as a message, and print what comes back',
  details: `When stdin ends it waits a second for late answers, and closes. With --quiet it
prints only the messages.`,
  example: 'udp://127.0.0.1:5684 --psk-file device.psk',
  flags: [...CLIENT_FLAGS, 'idle'],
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

/** Stdin is not touched until there is a session, so early lines wait in the system's buffer. */
function sendStdin(session: Session): Observable<unknown> {
  return concat(
    from(paced(lines(process.stdin, session.negotiated.maxRecordSize.send))).pipe(sendTo(session)),
    timer(LINGER).pipe(tap(() => session.close())),
  ).pipe(
    takeUntil(session.closed),
    // A read that is pending would keep the process alive.
    finalize(() => process.stdin.destroy()),
  );
}

async function run(invocation: Invocation): Promise<void> {
  const report = createReporter(invocation.flags, 'client');
  const client = await dial(invocation);
  await lastValueFrom(
    client.pipe(
      tap((session) => report.opened(session)),
      mergeMap((session) =>
        merge(session.pipe(tap((event) => report.event(session, event))), sendStdin(session)),
      ),
    ),
  );
}
