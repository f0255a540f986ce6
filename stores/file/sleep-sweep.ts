import { randomInt } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { removeEntry } from './sleep-drafts.js';
import { hasExpired, readEntry, shardAt, SHARDS } from './sleep-entry.js';

/** Entries last for days, so a busy store need not go round more often. */
const ROUND_INTERVAL = 3_600_000;

/**
 * Goes round the folder for ever. Each step lists one shard, or looks at one entry and removes it if it has expired,
 * or does nothing between two rounds. It begins at a random shard, so that processes that are often restarted reach
 * them all.
 *
 * It passes over what it cannot read or remove. That belongs to another key than the caller's, and a call for that
 * key reports it.
 */
export async function* sweep(folder: string): AsyncGenerator<void, never> {
  const first = randomInt(SHARDS);
  for (;;) {
    const start = Date.now();
    for (let index = first; index < first + SHARDS; index++) {
      const shard = shardAt(folder, index % SHARDS);
      const keys = await readdir(shard).catch(() => []);
      yield;
      for (const key of keys) yield await removeIfExpired(folder, shard, key).catch(() => undefined);
    }
    while (Math.abs(Date.now() - start) < ROUND_INTERVAL) yield;
  }
}

async function removeIfExpired(folder: string, shard: string, key: string): Promise<void> {
  const entry = await readEntry(join(shard, key));
  if (entry && hasExpired(entry)) await removeEntry(folder, key, entry);
}
