import { randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  fstatSync,
  fsyncSync,
  linkSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';

const MAX_KEPT_BYTES = 64 * 1024;

/** Writes a file that only its owner can read. Throws `EEXIST` if the name is taken, even by a link. A failure leaves no file. */
export function createPrivateFile(path: string, text: string): void {
  const file = openSync(path, 'wx', 0o600);
  try {
    writeFileSync(file, text);
    fsyncSync(file);
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(file);
  }
}

export const hasCode = (error: unknown, code: string): boolean =>
  (error as NodeJS.ErrnoException).code === code;

/**
 * Whoever else could write the file could choose its secret. If our own file has been opened to others, it is closed.
 */
function readPrivateFile(path: string): string {
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(file);
    if (!stats.isFile() || stats.size > MAX_KEPT_BYTES) throw new Error('it is no small file');
    // Windows has no such owners and modes.
    if (process.geteuid) {
      if (stats.uid !== process.geteuid()) throw new Error('it belongs to another user');
      if (stats.mode & 0o077) fchmodSync(file, 0o600);
    }
    return readFileSync(file, 'utf8');
  } finally {
    closeSync(file);
  }
}

/** Makes a new name outlast a power cut. Windows and some file systems cannot do this. */
function syncFolder(folder: string): void {
  let file: number | undefined;
  try {
    file = openSync(folder, 'r');
    fsyncSync(file);
  } catch {
    // The file is whole either way.
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/**
 * Returns the text of a private file, which `make` gives if there is no file yet. A whole draft is linked to the name,
 * and a link replaces nothing. So processes that race read the same text, and a killed process leaves no partial file.
 */
export async function keepOnce(path: string, make: () => string | Promise<string>): Promise<string> {
  const [folder, prefix] = [dirname(path), `${basename(path)}.draft-`];
  if (!existsSync(path)) {
    const draft = join(folder, prefix + randomUUID());
    createPrivateFile(draft, await make());
    try {
      linkSync(draft, path);
    } catch (error) {
      // The winner of a race may have removed our draft too.
      if (!hasCode(error, 'EEXIST') && !hasCode(error, 'ENOENT')) throw error;
    } finally {
      rmSync(draft, { force: true });
    }
  }
  const text = readPrivateFile(path);
  syncFolder(folder);
  for (const name of readdirSync(folder)) {
    if (name.startsWith(prefix)) rmSync(join(folder, name), { force: true });
  }
  return text;
}
