import { randomUUID } from 'node:crypto';
import {
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { DtlsError, messageOf } from '../../lib/errors.js';
import type { HandoverStore } from '../../lib/handover/store.js';
import { readDirectory, syncDirectory } from './directory.js';
import { unless } from './unless.js';

/** Covers file systems that round times down, and a draft whose time is not yet set. */
const GRACE = 10_000;

function checkName(name: string): string {
  if (/^[a-z0-9-]{1,100}$/.test(name)) return name;
  throw new Error('a name must be 1 to 100 characters of a-z, 0-9 and -');
}

/**
 * Lets live sessions wait between two servers on one machine, in the folder `handover` of `directory`. It
 * needs a local file system with hard links. Throws `store_failed`, now and on any later call, if the folder
 * cannot be used, or if other users can write to it.
 *
 * @example
 * const store = fileHandoverStore('/var/lib/gateway');
 */
export function fileHandoverStore(directory: string): HandoverStore {
  const folder = join(readDirectory(directory), 'handover');
  /** Kept between calls, or emptying a queue would take time in the square of its length. */
  let listed: string[] = [];

  function inFolder<T>(action: () => T): T {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const { uid, mode } = lstatSync(folder);
      // Whoever can remove a claim can have a parcel imported twice.
      if (process.geteuid && (uid !== process.geteuid() || mode & 0o022)) {
        throw new Error('other users can write to it');
      }
      return action();
    } catch (cause) {
      throw new DtlsError('store_failed', `The folder ${folder} cannot be used: ${messageOf(cause)}.`, {
        cause,
      });
    }
  }

  /** The file appears whole, with its expiry as its time. Of all who link one name, only one succeeds. */
  function publish(name: string, contents: Uint8Array, lifetime: number): true {
    const draft = join(folder, `draft.${randomUUID()}`);
    const expiry = new Date(Date.now() + lifetime);
    try {
      writeFileSync(draft, contents, { flag: 'wx', mode: 0o600 });
      utimesSync(draft, expiry, expiry);
      linkSync(draft, join(folder, name));
      return true;
    } finally {
      rmSync(draft, { force: true });
    }
  }

  /** Removes what has expired, and names the rest. */
  function sweep(): string[] {
    const kept = [];
    for (const name of readdirSync(folder)) {
      const stats = lstatSync(join(folder, name), { throwIfNoEntry: false });
      if (!stats?.isFile() || !/^(parcel|claim|draft)\./.test(name)) continue;
      if (stats.mtimeMs + GRACE > Date.now()) kept.push(name);
      else rmSync(join(folder, name), { force: true });
    }
    return kept;
  }

  function takeListed(start: string): Uint8Array | undefined {
    for (let name; (name = listed.pop()) !== undefined;) {
      if (!name.startsWith(start)) continue;
      const path = join(folder, name);
      const parcel = unless('ENOENT', () => {
        const contents = new Uint8Array(readFileSync(path));
        // Many may read it, but only one can remove it.
        unlinkSync(path);
        return contents;
      });
      if (parcel) return parcel;
    }
    return undefined;
  }

  function take(queue: string): Uint8Array | undefined {
    const start = `parcel.${checkName(queue)}.`;
    const parcel = takeListed(start);
    if (parcel) return parcel;
    listed = sweep();
    return takeListed(start);
  }

  function claim(id: string, lifetime: number): boolean {
    if (!unless('EEXIST', () => publish(`claim.${checkName(id)}`, new Uint8Array(), lifetime))) return false;
    // A power cut must not bring the parcel back without its claim.
    syncDirectory(folder);
    return true;
  }

  inFolder(sweep);
  return {
    put: (queue, parcel, lifetime) =>
      inFolder(() => publish(`parcel.${checkName(queue)}.${randomUUID()}`, parcel, lifetime)),
    take: (queue) => inFolder(() => take(queue)),
    claim: (id, lifetime) => inFolder(() => claim(id, lifetime)),
  };
}
