import { createHash, randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { retryWhileBusy } from './busy.js';
import { readDirectory, syncDirectory } from './directory.js';
import { withLock } from './lock.js';
import { unless } from './unless.js';

/** One kind of state. Its file is the line `rxjs-dtls NAME VERSION SHA256-OF-BODY`, and then the body. */
export interface StateFormat<T> {
  /** In `a-z` and `-`. It is also the file's name. */
  readonly name: string;
  /** The version that is written, and the newest that is read. */
  readonly version: number;
  /** A larger file is not read. `encode` must stay below it. */
  readonly maxBytes: number;
  /** What deleting the file costs, to end the sentence "Delete it to start afresh; ...". */
  readonly costOfLoss: string;
  encode(state: T): string;
  /** Throws if the body is malformed. */
  decode(body: string, version: number): T;
}

/** Both calls throw `store_failed`, with the file, the cause and the remedy. */
export interface StateFile<T> {
  /** `undefined` if there is no file yet. */
  read(): T | undefined;
  /** Reads, changes and replaces, in turn with other processes. A file that cannot be read stays as it is. */
  update(change: (state: T | undefined) => T): void;
}

const HEADER = /^rxjs-dtls (?<name>[a-z-]+) (?<version>[1-9]\d{0,8})\b(?<rest>.*)\n/;

const checksum = (body: string): string => createHash('sha256').update(body).digest('hex');

/** A reader, or a restart after a crash, finds the old contents or the new ones, and never a mixture. */
function replaceAtomically(path: string, text: string): void {
  const temporary = `${path}.${randomUUID()}.tmp`;
  const fd = openSync(temporary, 'wx', 0o600);
  try {
    try {
      writeFileSync(fd, text);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    retryWhileBusy(() => renameSync(temporary, path));
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}

/** Kubernetes' `fsGroup` opens every file of a volume to a group, each time that it mounts it. */
function makePrivate(fd: number, mode: number): void {
  try {
    fchmodSync(fd, mode & 0o700);
  } catch {
    // The file system is read-only or has no modes, so no file of ours could be more private.
  }
}

/**
 * A private, versioned, checksummed file that is replaced atomically. Makes the directory if need be, and
 * throws at once if the file is there and cannot be used.
 */
export function openStateFile<T>(location: string, format: StateFormat<T>): StateFile<T> {
  const directory = readDirectory(location);
  const path = join(directory, format.name);

  function refusal(problem: string, remedy: string, details?: { cause: unknown }): DtlsError {
    return new DtlsError('store_failed', `The state file ${path} ${problem}. ${remedy}.`, details);
  }

  function damaged(how: string): DtlsError {
    return refusal(`is damaged: ${how}`, `Delete it to start afresh; ${format.costOfLoss}`);
  }

  function attempt<R>(verb: 'made' | 'read' | 'written', action: () => R): R {
    try {
      return action();
    } catch (cause) {
      if (cause instanceof DtlsError) throw cause;
      const remedy = 'Check the directory, its permissions and its free space, or use another';
      throw refusal(`cannot be ${verb}: ${messageOf(cause)}`, remedy, { cause });
    }
  }

  function readText(): string | undefined {
    // Opening a named pipe would otherwise wait for ever.
    const open = () => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const fd = unless('ENOENT', () => retryWhileBusy(open));
    if (fd === undefined) return undefined;
    try {
      const stats = fstatSync(fd);
      if (!stats.isFile()) throw refusal('is not a regular file', 'Move it away, or use another directory');
      // Whoever writes the state decides which peers count as verified.
      if (process.geteuid && stats.uid !== process.geteuid()) {
        throw refusal('belongs to another user', 'Use a directory of your own');
      }
      if (process.geteuid && stats.mode & 0o077) makePrivate(fd, stats.mode);
      if (stats.size > format.maxBytes) throw damaged(`it is larger than ${format.maxBytes} bytes`);
      return readFileSync(fd, 'utf8');
    } finally {
      closeSync(fd);
    }
  }

  function parse(text: string): T {
    if (text === '') throw damaged('it is empty');
    const header = HEADER.exec(text);
    if (header?.groups?.name !== format.name) throw damaged('its header is missing or cut short');
    // The version is judged first, since a newer format may check itself in another way.
    const version = Number(header.groups.version);
    if (version > format.version) {
      throw refusal(
        `is of a newer format: version ${version}, where this release reads up to ${format.version}`,
        'Upgrade rxjs-dtls, or use another directory',
      );
    }
    const body = text.slice(header[0].length);
    if (header.groups.rest !== ` ${checksum(body)}`) {
      throw damaged('its checksum is wrong, so it was cut short or altered');
    }
    try {
      return format.decode(body, version);
    } catch {
      // The cause is dropped, since a parser's message may quote the secrets.
      throw damaged('its contents are malformed');
    }
  }

  function read(): T | undefined {
    const text = attempt('read', readText);
    return text === undefined ? undefined : parse(text);
  }

  function write(state: T): void {
    const body = format.encode(state);
    replaceAtomically(path, `rxjs-dtls ${format.name} ${format.version} ${checksum(body)}\n${body}`);
    syncDirectory(directory);
  }

  /** A writer that was killed may have left secrets behind. */
  function removeTemporaries(): void {
    const temporary = new RegExp(`^${format.name}\\.[0-9a-f-]{36}\\.tmp$`);
    for (const name of readdirSync(directory)) {
      if (temporary.test(name)) rmSync(join(directory, name), { force: true });
    }
  }

  function makeDirectory(): void {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
  }

  function update(change: (state: T | undefined) => T): void {
    attempt('written', () => {
      makeDirectory();
      withLock(`${path}.lock`, () => write(change(read())), removeTemporaries);
    });
  }

  attempt('made', makeDirectory);
  read();
  return { read, update };
}
