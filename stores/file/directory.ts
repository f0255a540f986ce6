import { closeSync, fsyncSync, openSync } from 'node:fs';
import { resolve } from 'node:path';
import { invalidOption } from '../../lib/check.js';

/** Gives an absolute path, since the working directory may change later. */
export function readDirectory(directory: unknown): string {
  if (typeof directory !== 'string' || directory === '') throw invalidOption('directory', 'must be a path');
  return resolve(directory);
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
