import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { messageOf } from '../../../lib/base/errors.js';

/**
 * Tells the states of a file apart. It goes by the path and follows links, so it also changes when another file takes
 * the place of this one, which a watch on the file itself would miss.
 */
function stateOf(path: string): string {
  try {
    const { dev, ino, size, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
    return [dev, ino, size, mtimeNs, ctimeNs].join();
  } catch (error) {
    return messageOf(error);
  }
}

/** A file that is read again only once it has stood still from one poll to the next, so that a writer can finish. */
export class SettledFile {
  readonly #path: string;
  #polledState: string | undefined;
  /** Unset at first: a write just after the first read may have the same size and time as the write before. */
  #readState: string | undefined;
  #digest: string | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** Throws if the file cannot be read. */
  read(): Uint8Array {
    const contents = this.#load();
    this.#note(contents);
    return contents;
  }

  /** Gives the contents if they have settled and are new. Throws if the file cannot be read, and tries again next time. */
  poll(): Uint8Array | undefined {
    const state = stateOf(this.#path);
    const hasSettled = state === this.#polledState;
    this.#polledState = state;
    if (!hasSettled || state === this.#readState) return undefined;
    const contents = this.#load();
    if (stateOf(this.#path) !== state) return undefined;
    this.#readState = state;
    return this.#note(contents) ? contents : undefined;
  }

  #load(): Uint8Array {
    try {
      // To read a pipe would block the process.
      if (!statSync(this.#path).isFile()) throw new Error('It is not a regular file');
      return readFileSync(this.#path);
    } catch (error) {
      // After a failure the next contents count as new, even if they equal the contents from before.
      this.#digest = this.#readState = undefined;
      throw error;
    }
  }

  /** Says whether the contents differ from the last. */
  #note(contents: Uint8Array): boolean {
    const before = this.#digest;
    this.#digest = createHash('sha256').update(contents).digest('hex');
    return this.#digest !== before;
  }
}
