import { setTimeout as pause } from 'node:timers/promises';

const RETRY_INTERVAL = 10;
/** Half a second in all, which is well short of the age at which a lock counts as abandoned. */
const MAX_RETRIES = 50;

/** Blocks the thread. */
export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

function isBusy(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'EPERM' || code === 'EBUSY' || (code === 'EACCES' && process.platform === 'win32');
}

/**
 * Windows refuses to replace a file that a reader or a virus scanner has open, and to open one that is being
 * removed. That soon passes, so `action` is tried again.
 */
export function retryWhileBusy<T>(action: () => T): T {
  for (let retries = 0; ; retries++) {
    try {
      return action();
    } catch (error) {
      if (!isBusy(error) || retries === MAX_RETRIES) throw error;
      sleep(RETRY_INTERVAL);
    }
  }
}

/** Like `retryWhileBusy`, without blocking the thread. */
export async function awaitWhileBusy<T>(action: () => Promise<T>): Promise<T> {
  for (let retries = 0; ; retries++) {
    try {
      return await action();
    } catch (error) {
      if (!isBusy(error) || retries === MAX_RETRIES) throw error;
      await pause(RETRY_INTERVAL);
    }
  }
}
