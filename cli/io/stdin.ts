import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { concat, finalize, type Observable, takeUntil, tap } from 'rxjs';
import type { Session } from 'rxjs-dtls';
import type { Flags } from '../usage/flags.js';
import { hexLines, lines } from './lines.js';

/** How long late answers are waited for once all of stdin has been sent. */
export const LINGER = 1000;

/** What one millisecond may put into a receiver's socket buffer, where each datagram also takes overhead. */
const BYTES_PER_MILLISECOND = 4096;
const DATAGRAM_OVERHEAD = 1024;

/** UDP has no flow control: read at full speed, a file would overrun the peer's socket buffer and ours. */
export async function* paced(messages: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let burst = 0;
  for await (const message of messages) {
    yield message;
    burst += message.length + DATAGRAM_OVERHEAD;
    if (burst < BYTES_PER_MILLISECOND) continue;
    await sleep(Math.floor(burst / BYTES_PER_MILLISECOND));
    burst = 0;
    // Sending more would only bring more answers for a reader of stdout that is behind.
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
  }
}

/** A message for each line, of at most `limit` bytes. */
export const linesOfStdin = (limit: number, flags: Flags): AsyncIterable<Uint8Array> =>
  (flags.hex ? hexLines : lines)(process.stdin, limit);

/**
 * Takes the steps in turn, and then closes. Stdin is not read until its step, so early lines wait in the system's
 * buffer.
 */
export function closeAfter(
  session: Pick<Session, 'close' | 'whenClosed'>,
  ...steps: Observable<unknown>[]
): Observable<unknown> {
  return concat(...steps).pipe(
    tap({ complete: () => session.close() }),
    takeUntil(session.whenClosed),
    // A read that is pending would keep the process alive.
    finalize(() => process.stdin.destroy()),
  );
}
