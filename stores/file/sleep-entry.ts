import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { awaitWhileBusy } from './busy.js';
import { unlessMissing } from './unless.js';

/*
 * Layout 1 of the folder of `fileSleepStore`:
 *
 *   XX/KEY                   An entry. XX is the first byte of the key's SHA-256, in hex.
 *   drafts/KEY.TIME.RANDOM   A change that is under way, as sleep-drafts.ts describes.
 *
 * An entry is the byte 1, its expiry in milliseconds since 1970 as a big-endian double, and its value.
 */
const VERSION = 1;
const EXPIRY_AT = 1;
const VALUE_AT = 9;

export const SHARDS = 256;

export interface Entry {
  readonly expiry: number;
  readonly value: Buffer;
}

export const shardAt = (folder: string, index: number): string =>
  join(folder, index.toString(16).padStart(2, '0'));

export const pathOf = (folder: string, key: string): string =>
  join(shardAt(folder, createHash('sha256').update(key).digest().readUInt8()), key);

export const hasExpired = ({ expiry }: Entry): boolean => expiry < Date.now();

export function encodeEntry({ expiry, value }: Entry): Buffer {
  const header = Buffer.alloc(VALUE_AT, VERSION);
  header.writeDoubleBE(expiry, EXPIRY_AT);
  return Buffer.concat([header, value]);
}

/** Gives an entry that has expired too. */
export async function readEntry(path: string): Promise<Entry | undefined> {
  const file = await unlessMissing(awaitWhileBusy(() => readFile(path)));
  if (!file) return undefined;
  if ((file[0] ?? 0) > VERSION) throw new Error(`${path} is in a format from a later release`);
  if (file[0] !== VERSION || file.length <= VALUE_AT) throw new Error(`${path} is damaged`);
  return { expiry: file.readDoubleBE(EXPIRY_AT), value: file.subarray(VALUE_AT) };
}

export function isSameEntry(one: Entry | undefined, other: Entry | undefined): boolean {
  return one && other ? one.expiry === other.expiry && one.value.equals(other.value) : one === other;
}
