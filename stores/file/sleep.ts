import { randomInt } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { SleepStore } from '../../lib/sleep/store.js';
import { checkName, makePrivateFolder, readDirectory, syncDirectory, unusableFolder } from './directory.js';
import { createLane, type Lane } from './lane.js';
import { draftsIn, replaceEntry } from './sleep-drafts.js';
import { type Entry, hasExpired, pathOf, readEntry, shardAt, SHARDS } from './sleep-entry.js';
import { createSweeper } from './sleep-sweep.js';
import { unlessMissing } from './unless.js';

/** Enough to keep Node's threads for files busy, with few open files and few drafts to list. */
const AT_ONCE = 16;
/** Twice the calls that a server may have under way. */
const MAX_WAITING = 4000;
/** Two changes can undo each other's drafts. Each then waits for a random time, which doubles up to 128 ms. */
const MAX_ATTEMPTS = 50;
const LONGEST_PAUSE = 128;

function makeSubfolders(folder: string, shards: readonly string[]): void {
  const made = [draftsIn(folder), ...shards].map((path) => mkdirSync(path, { recursive: true, mode: 0o700 }));
  if (made.some(Boolean)) for (const path of [folder, dirname(folder)]) syncDirectory(path);
}

const valueOf = (entry: Entry | undefined): Buffer | undefined =>
  entry && !hasExpired(entry) ? entry.value : undefined;

/**
 * Lets sessions sleep in the folder `sleep` of `directory`, which the processes of one machine may share. It needs a
 * local file system. A swap is on disk before it is confirmed, and also removes a few files that have expired. **Never
 * restore the folder from a copy**: a session that woke twice would repeat its nonces.
 *
 * It fails with `store_failed`, now or on any later call, if the folder cannot be used. `docs/reference/stores.md` has
 * the rules for its owner and mode.
 *
 * @example
 * dtlsServer({ psk, sleep: { after: 60_000, keys, store: fileSleepStore('/var/lib/gateway') } });
 */
export function fileSleepStore(directory: string): SleepStore {
  const folder = join(readDirectory(directory), 'sleep');
  const [reads, writes] = [createLane(AT_ONCE, MAX_WAITING), createLane(AT_ONCE, MAX_WAITING)];
  const sweep = createSweeper(folder);

  async function inFolder<T>(lane: Lane, action: () => Promise<T>): Promise<T> {
    try {
      return await lane(() => {
        // Whoever can put an old entry back can have a session woken twice.
        makePrivateFolder(folder);
        return action();
      });
    } catch (cause) {
      throw unusableFolder(folder, cause);
    }
  }

  async function get(key: string): Promise<Uint8Array | undefined> {
    const value = valueOf(await readEntry(pathOf(folder, checkName(key))));
    return value && new Uint8Array(value);
  }

  async function swap(key: string, expected: Buffer, value: Buffer, lifetime: number): Promise<boolean> {
    if (value.length === 0 || !(lifetime >= 0)) throw new Error('a swap needs a value and a lifetime');
    const path = pathOf(folder, checkName(key));
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const seen = await readEntry(path);
      const held = valueOf(seen) ?? Buffer.of();
      if (!held.equals(expected) && !held.equals(value)) return false;
      const expiry = Math.max(Date.now() + lifetime, seen?.expiry ?? 0);
      if (await unlessMissing(replaceEntry(folder, key, seen, { expiry, value }))) return true;
      // Programs that tidy up remove empty folders.
      makeSubfolders(folder, [dirname(path)]);
      await pause(randomInt(Math.min(2 ** attempt, LONGEST_PAUSE)));
    }
    throw new Error(`other processes keep changing the key ${key}`);
  }

  try {
    makePrivateFolder(folder);
    makeSubfolders(
      folder,
      Array.from({ length: SHARDS }, (_, index) => shardAt(folder, index)),
    );
  } catch (cause) {
    throw unusableFolder(folder, cause);
  }

  return {
    get: (key) => inFolder(reads, () => get(key)),
    swap(key, expected, value, lifetime) {
      // Copies, since the caller may reuse its bytes. No value is empty, so empty bytes stand for none.
      const [before, after] = [Buffer.from(expected ?? []), Buffer.from(value)];
      return inFolder(writes, async () => {
        // A swap adds at most one file, so two steps of the sweep keep ahead of the growth.
        const [isSwapped] = await Promise.all([swap(key, before, after, lifetime), sweep(), sweep()]);
        return isSwapped;
      });
    },
  };
}
