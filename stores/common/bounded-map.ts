export interface Bounds {
  readonly maxEntries: number;
  /** The bytes of all keys and values together. */
  readonly maxBytes: number;
}

/** Bytes by key, within bounds. The entry that was used least recently leaves first. */
export class BoundedMap {
  /** A Map iterates in order of insertion, so each use inserts its entry anew. */
  readonly #entries = new Map<string, Uint8Array>();
  readonly #bounds: Bounds;
  #bytes = 0;

  constructor(bounds: Bounds) {
    this.#bounds = bounds;
  }

  get(key: string): Uint8Array | undefined {
    const value = this.#entries.get(key);
    if (value) {
      this.#entries.delete(key);
      this.#entries.set(key, value);
    }
    return value;
  }

  /** A value that could never fit is forgotten, and displaces nothing but the key's old value. */
  set(key: string, value: Uint8Array): void {
    const { maxEntries, maxBytes } = this.#bounds;
    this.delete(key);
    if (key.length + value.length > maxBytes) return;
    this.#entries.set(key, value);
    this.#bytes += key.length + value.length;
    while (this.#entries.size > maxEntries || this.#bytes > maxBytes) {
      const [oldest = key] = this.#entries.keys();
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    const value = this.#entries.get(key);
    if (!value) return;
    this.#entries.delete(key);
    this.#bytes -= key.length + value.length;
  }

  /** Least recently used first. */
  entries(): Iterable<[string, Uint8Array]> {
    return this.#entries.entries();
  }
}
