import { randomUUID } from 'node:crypto';
import {
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import type { HandoverStore } from '../../lib/handover/store.js';
import { retryWhileBusy } from './busy.js';
import { checkName, makePrivateFolder, readDirectory, syncDirectory, unusableFolder } from './directory.js';
import { unless } from './unless.js';

/** Covers file systems that round times down, and a draft whose time is not yet set. */
const GRACE = 10_000;
/** How long an expired parcel waits for the server of its queue, which reports the loss. */
const REPORT_GRACE = 86_400_000;

const prefixOf = (queue: string): string => `parcel.${checkName(queue)}.`;

/** Gives `undefined` if another process has removed the file. */
const readIfThere = (path: string): Buffer | undefined =>
  unless('ENOENT', () => retryWhileBusy(() => readFileSync(path)));

/** Many processes may read a file, but only the process that removes it gets `true`. */
function unlinkIfThere(path: string): true | undefined {
  return unless('ENOENT', () => {
    retryWhileBusy(() => unlinkSync(path));
    return true;
  });
}

/**
 * Keeps the sessions of a hand-over in the folder `handover` of `directory`, for a successor on the same machine. It
 * needs a local file system with hard links.
 *
 * It throws `store_failed`, now or on any later call, if the folder cannot be used. `docs/reference/stores.md` has the
 * rules for its owner and mode.
 *
 * @example
 * const store = fileHandoverStore('/var/lib/gateway');
 */
export function fileHandoverStore(directory: string): HandoverStore {
  const folder = join(readDirectory(directory), 'handover');

  function inFolder<T>(action: () => T): T {
    try {
      // Whoever can remove a claim can have a parcel imported twice.
      makePrivateFolder(folder);
      return action();
    } catch (cause) {
      throw unusableFolder(folder, cause);
    }
  }

  /**
   * The file appears whole, with its expiry as its modification time. If several processes link one name, one succeeds.
   */
  function publish(name: string, contents: Uint8Array | string, lifetime: number): void {
    const draft = join(folder, `draft.${randomUUID()}`);
    const expiry = new Date(Date.now() + lifetime);
    try {
      writeFileSync(draft, contents, { flag: 'wx', mode: 0o600, flush: true });
      utimesSync(draft, expiry, expiry);
      linkSync(draft, join(folder, name));
    } finally {
      rmSync(draft, { force: true });
    }
    // A power cut must neither lose a parcel, nor bring one back without its claim.
    syncDirectory(folder);
  }

  /**
   * Removes what has expired. Call this only once the caller has seen all of `queue`: if the clock is ahead, every
   * parcel looks expired, and nobody would learn why. Claims, and the parcels of other queues, get `grace` more time.
   */
  function sweep(queue: string, grace: number): void {
    for (const name of readdirSync(folder)) {
      const stats = lstatSync(join(folder, name), { throwIfNoEntry: false });
      if (!stats?.isFile() || !/^(parcel|claim|draft)\./.test(name)) continue;
      const isDone = name.startsWith(prefixOf(queue)) || name.startsWith('draft.');
      if (stats.mtimeMs + (isDone ? GRACE : grace) <= Date.now()) rmSync(join(folder, name), { force: true });
    }
  }

  /** The parcels of a queue from `index` on, in a fixed order. */
  function* parcelsIn(queue: string, index = 0): Generator<{ path: string; parcel: Buffer }> {
    const prefix = prefixOf(queue);
    const names = readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name.startsWith(prefix))
      .map(({ name }) => name);
    for (const name of names.sort().slice(index)) {
      const path = join(folder, name);
      const parcel = readIfThere(path);
      if (parcel) yield { path, parcel };
    }
  }

  function take(queue: string): Uint8Array | undefined {
    for (const { path, parcel } of parcelsIn(queue)) if (unlinkIfThere(path)) return new Uint8Array(parcel);
    sweep(queue, GRACE);
    return undefined;
  }

  function peek(queue: string, index: number): Uint8Array | undefined {
    const [first] = parcelsIn(queue, index);
    if (first) return new Uint8Array(first.parcel);
    sweep(queue, REPORT_GRACE);
    return undefined;
  }

  function remove(queue: string, unwanted: Uint8Array): void {
    for (const { path, parcel } of parcelsIn(queue)) {
      if (parcel.equals(unwanted) && unlinkIfThere(path)) return;
    }
  }

  function claim(id: string, lifetime: number, claimant: string = randomUUID()): boolean {
    const name = `claim.${checkName(id)}`;
    unless('EEXIST', () => publish(name, claimant, lifetime));
    return readIfThere(join(folder, name))?.toString() === claimant;
  }

  inFolder(() => readdirSync(folder));
  return {
    put: (queue, parcel, lifetime) =>
      inFolder(() => publish(prefixOf(queue) + randomUUID(), parcel, lifetime)),
    take: (queue) => inFolder(() => take(queue)),
    peek: (queue, index) => inFolder(() => peek(queue, index)),
    remove: (queue, parcel) => inFolder(() => remove(queue, parcel)),
    claim: (id, lifetime, claimant) => inFolder(() => claim(id, lifetime, claimant)),
  };
}
