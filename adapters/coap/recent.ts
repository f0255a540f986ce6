/** A map that holds the latest `limit` entries, and tells `onEvict` of each that has to go. */
export class Recent<T> extends Map<string, T> {
  readonly #limit: number;
  readonly #onEvict: (key: string, value: T) => void;

  constructor(limit: number, onEvict: (key: string, value: T) => void) {
    super();
    this.#limit = limit;
    this.#onEvict = onEvict;
  }

  override set(key: string, value: T): this {
    this.delete(key);
    super.set(key, value);
    for (const [oldest, evicted] of this) {
      if (this.size <= this.#limit) break;
      this.delete(oldest);
      this.#onEvict(oldest, evicted);
    }
    return this;
  }
}
