import { randomInt } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { removeEntry } from './sleep-drafts.js';
import { hasExpired, readEntry, shardAt, SHARDS } from './sleep-entry.js';

/** Entries last for days, so a busy store need not go round more often. */
const ROUND_INTERVAL = 3_600_000;

/**
 * The paths of all entries, round after round, with `undefined` for a step that lists a shard or falls between two
 * rounds. It begins at a random shard, so that processes that are often restarted reach them all.
 */
async function* pathsIn(folder: string): AsyncGenerator<string | undefined, never> {
  const first = randomInt(SHARDS);
  for (;;) {
    const start = Date.now();
    for (let index = first; index < first + SHARDS; index++) {
      const shard = shardAt(folder, index % SHARDS);
      const keys = await readdir(shard).catch(() => []);
      yield undefined;
      for (const key of keys) yield join(shard, key);
    }
    while (Math.abs(Date.now() - start) < ROUND_INTERVAL) yield undefined;
  }
}

/** Gives a function that takes one small step through the folder, and removes the entry there if it has expired. */
export function createSweeper(folder: string): () => Promise<void> {
  const paths = pathsIn(folder);

  return async () => {
    const { value: path } = await paths.next();
    if (path === undefined) return;
    try {
      const entry = await readEntry(path);
      if (entry && hasExpired(entry)) await removeEntry(folder, basename(path), entry);
    } catch {
      // The fault concerns a key other than the caller's, and a call for that key will report it.
    }
  };
}
