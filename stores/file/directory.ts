import { closeSync, constants, fchmodSync, fsyncSync, lstatSync, mkdirSync, openSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { resolve } from 'node:path';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { hasCode } from './unless.js';

/** Gives an absolute path, since the working directory may change later. */
export function readDirectory(directory: unknown): string {
  if (typeof directory !== 'string' || directory === '') throw invalidOption('directory', 'must be a path');
  return resolve(directory);
}

export function unusableFolder(folder: string, cause: unknown): DtlsError {
  return new DtlsError('store_failed', `The folder ${folder} cannot be used: ${messageOf(cause)}.`, {
    cause,
  });
}

/** Keeps a name from leading out of its folder. */
export function checkName(name: string): string {
  if (/^[a-z0-9-]{1,100}$/.test(name)) return name;
  throw new Error('a name must be 1 to 100 characters of a-z, 0-9 and -');
}

/**
 * Makes a folder that only we can write to, or throws. If our folder has been opened to others, as by Kubernetes'
 * `fsGroup`, it gets its mode back. Windows has no such modes, so there the folder is only made.
 */
export function makePrivateFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (!process.geteuid) return;
  const stats = lstatSync(folder);
  if (stats.isSymbolicLink()) throw new Error('it is a symbolic link');
  if (stats.uid !== process.geteuid()) throw new Error('it is not ours, so other users can write to it');
  if (!(stats.mode & 0o022)) return;
  // A chmod by name would follow a link that has taken the folder's place.
  const fd = openSync(folder, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  try {
    fchmodSync(fd, 0o700);
  } finally {
    closeSync(fd);
  }
  if (lstatSync(folder).mode & 0o022) {
    throw new Error('other users can write to it, and its mode cannot be changed');
  }
}

/** Makes a rename outlast a power cut. */
export function syncDirectory(directory: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(directory, 'r');
    fsyncSync(fd);
  } catch {
    // Windows and some file systems cannot do this, and the file is whole either way.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Like `syncDirectory` without blocking, for a rename that must not be undone. It rejects if the disk fails. */
export async function flushDirectory(directory: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(directory, 'r');
  try {
    await handle.sync();
  } catch (error) {
    // This file system has no such step.
    if (!hasCode(error, 'EINVAL')) throw error;
  } finally {
    await handle.close();
  }
}
