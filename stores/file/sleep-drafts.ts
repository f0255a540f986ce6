import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { awaitWhileBusy } from './busy.js';
import { flushDirectory } from './directory.js';
import { encodeEntry, type Entry, isSameEntry, pathOf, readEntry } from './sleep-entry.js';
import { unlessMissing } from './unless.js';

/*
 * Compare and swap between processes, with no lock. To change an entry, a process
 *
 *   1. makes a draft, under a name that has the key and is never used again,
 *   2. removes every other draft for that key,
 *   3. reads the entry, and stops if it is not what the change was based on,
 *   4. makes the change by one rename, which fails if the draft is gone.
 *
 * No other change can come between steps 3 and 4. Of two processes that overlap, one made its draft later. It finds
 * the other's draft in step 2 and removes it, unless that change is already made, in which case it sees it in step 3.
 * So nobody waits for a process that has stalled or died, and such a process can do no harm when it goes on.
 */

/** A change takes milliseconds. Removing a draft too early costs its owner only another attempt. */
const ABANDONED_AFTER = 60_000;

export const draftsIn = (folder: string): string => join(folder, 'drafts');

const newDraft = (folder: string, key: string): string =>
  join(draftsIn(folder), `${key}.${Date.now()}.${randomUUID()}`);

/** The second try is for a folder that gets its entry while it is being removed. */
const discard = (draft: string): Promise<void> =>
  awaitWhileBusy(() => rm(draft, { recursive: true, force: true, maxRetries: 1, retryDelay: 0 }));

/** Step 2, which also clears away what dead processes have left for other keys. */
async function discardRivals(key: string, own: string): Promise<void> {
  const drafts = dirname(own);
  for (const name of await readdir(drafts)) {
    const [itsKey, time] = name.split('.');
    if (itsKey !== key && !(Math.abs(Date.now() - Number(time)) > ABANDONED_AFTER)) continue;
    if (join(drafts, name) !== own) await discard(join(drafts, name));
  }
}

const moved = async (from: string, to: string): Promise<boolean> =>
  (await unlessMissing(awaitWhileBusy(() => rename(from, to)).then(() => true))) ?? false;

/** Gives `true` once `next` is on disk in place of `seen`, and `false` if another change came in its way. */
export async function replaceEntry(
  folder: string,
  key: string,
  seen: Entry | undefined,
  next: Entry,
): Promise<boolean> {
  const [path, draft] = [pathOf(folder, key), newDraft(folder, key)];
  let isReplaced = false;
  try {
    await writeFile(draft, encodeEntry(next), { flag: 'wx', mode: 0o600, flush: true });
    await discardRivals(key, draft);
    isReplaced = isSameEntry(await readEntry(path), seen) && (await moved(draft, path));
  } finally {
    if (!isReplaced) await discard(draft);
  }
  if (isReplaced) await flushDirectory(dirname(path));
  return isReplaced;
}

/**
 * Removes `seen`, unless another change comes in its way. An unlink could hit a newer entry. So the draft is an
 * empty folder, and the entry is moved into it.
 */
export async function removeEntry(folder: string, key: string, seen: Entry): Promise<void> {
  const [path, draft] = [pathOf(folder, key), newDraft(folder, key)];
  try {
    await mkdir(draft, { mode: 0o700 });
    await discardRivals(key, draft);
    if (isSameEntry(await readEntry(path), seen)) await moved(path, join(draft, key));
  } finally {
    await discard(draft);
  }
}
