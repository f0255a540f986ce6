import { closeSync, lstatSync, openSync, rmSync } from 'node:fs';
import { retryWhileBusy, sleep } from './busy.js';
import { unless } from './unless.js';

/** A lock is held for milliseconds, so a holder that takes this long is presumed dead. */
const ABANDONED_AFTER = 2_000;
const GIVE_UP_AFTER = 5_000;
const POLL_INTERVAL = 2;

function tryLock(path: string): boolean {
  const fd = unless('EEXIST', () => retryWhileBusy(() => openSync(path, 'wx', 0o600)));
  if (fd !== undefined) closeSync(fd);
  return fd !== undefined;
}

function isAbandoned(path: string): boolean {
  const lock = lstatSync(path, { throwIfNoEntry: false });
  // A lock from the future was made before the clock was set back.
  return lock !== undefined && Math.abs(Date.now() - lock.mtimeMs) > ABANDONED_AFTER;
}

/**
 * Runs `action` while holding the lock file at `path`, and blocks the thread to wait for it. Node has no
 * flock(2), so an abandoned lock is known by its age, and removed after `onAbandoned`. That can misjudge a
 * stalled holder: rely on the lock to keep updates from being lost, never to keep a file whole.
 */
export function withLock(path: string, action: () => void, onAbandoned: () => void): void {
  for (let waited = 0; !tryLock(path); waited += POLL_INTERVAL) {
    if (waited >= GIVE_UP_AFTER) throw new Error(`other processes keep holding ${path}`);
    if (isAbandoned(path)) {
      onAbandoned();
      rmSync(path, { force: true });
    } else {
      sleep(POLL_INTERVAL);
    }
  }
  try {
    action();
  } finally {
    rmSync(path, { force: true });
  }
}
