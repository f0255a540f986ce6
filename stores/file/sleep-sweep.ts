import { randomInt } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { removeEntry } from './sleep-drafts.js';
import { hasExpired, readEntry, shardAt, SHARDS } from './sleep-entry.js';

/**
 * Goes round the folder for ever. Each step lists one shard, or looks at one entry and removes it if it has expired.
 * It begins at a random shard, so that processes that are often restarted reach them all.
 *
 * It passes over what it cannot read or remove. That belongs to another key than the caller's, and a call for that
 * key reports it.
 */
export async function* sweep(folder: string): AsyncGenerator<void, never> {
  for (let index = randomInt(SHARDS); ; index = (index + 1) % SHARDS) {
    const shard = shardAt(folder, index);
    const keys = await readdir(shard).catch(() => []);
    yield;
    for (const key of keys) yield removeIfExpired(folder, shard, key).catch(() => undefined);
  }
}

async function removeIfExpired(folder: string, shard: string, key: string): Promise<void> {
  const entry = await readEntry(join(shard, key));
  if (entry && hasExpired(entry)) await removeEntry(folder, key, entry);
}
