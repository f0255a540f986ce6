import { firstValueFrom, fromEvent, merge, type Observable, share } from 'rxjs';

/** Node queues without bound for a reader that has stalled, and peers decide how much is written. */
const MAX_BACKLOG = 16 * 1024 * 1024;

/** Controls, line breaks and invisible formatting, with which a peer could forge lines or drive a terminal. */
const UNSAFE = /[\p{C}\p{Zl}\p{Zp}]/gu;

/** Shared, since any number of sessions may wait for it. */
const drains = fromEvent(process.stdout, 'drain').pipe(share());

/** How long the readers of our output have to catch up once we are told to stop. */
const EXIT_GRACE = 2000;

let isDropping = false;

/** Writes what is unsafe as JSON does, so JSON stays valid and keeps its meaning. */
function escapeUnsafe(text: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(UNSAFE, (char) => char.split('').map(escapeUnit).join(''));
}

/** One line to stderr, escaped. */
export function status(line: string): void {
  if (process.stderr.writableLength < MAX_BACKLOG) process.stderr.write(`${escapeUnsafe(line)}\n`);
}

/** Bytes to stdout, as they are. */
export function write(data: Uint8Array | string): void {
  const backlog = process.stdout.writableLength;
  if (backlog === 0) isDropping = false;
  if (!isDropping && backlog >= MAX_BACKLOG) {
    isDropping = true;
    status('stdout is not being read: dropping output until it is');
  }
  if (!isDropping) process.stdout.write(data);
}

/** Waits until the reader of stdout has caught up, or for `stop`. */
export async function stdoutDrained(stop: Observable<void>): Promise<void> {
  if (process.stdout.writableNeedDrain) await firstValueFrom(merge(drains, stop));
}

/** A write that nobody reads keeps the process alive, and only an exit can give it up. */
export function exitIfUnread(): void {
  setInterval(() => {
    const unread = process.stdout.writableLength;
    if (unread > 0) status(`stdout is not being read: giving up on as many as ${unread} bytes`);
    if (unread > 0 || process.stderr.writableLength > 0) process.exit();
  }, EXIT_GRACE).unref();
}

/** One line to stdout, escaped. */
export function writeLine(line: string): void {
  write(`${escapeUnsafe(line)}\n`);
}

/** One line of JSON to stdout. */
export function writeJson(value: object): void {
  writeLine(JSON.stringify(value));
}

export function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex');
}
