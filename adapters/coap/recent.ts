import type { Cancel, Timers } from './timers.js';

interface Rules<V> {
  readonly limit: number;
  /** Marks the entries that are evicted first, since less is lost with them. */
  readonly isExpendable?: (value: V) => boolean;
  /** Hears of each entry that has had to make room. */
  readonly onEvict?: (value: V) => void;
}

/** A table that holds its latest entries, each for no longer than its lifetime. */
export class Recent<K, V> {
  readonly #entries = new Map<K, { readonly value: V; readonly cancelExpiry: Cancel | undefined }>();
  readonly #timers: Timers;
  readonly #rules: Rules<V>;

  constructor(timers: Timers, rules: Rules<V>) {
    this.#timers = timers;
    this.#rules = rules;
  }

  get(key: K): V | undefined {
    return this.#entries.get(key)?.value;
  }

  /** From the oldest to the latest. */
  values(): V[] {
    return Array.from(this.#entries.values(), ({ value }) => value);
  }

  /** `lifetime` is in seconds. */
  set(key: K, value: V, lifetime?: number): void {
    this.delete(key);
    const evicted = this.#entries.size >= this.#rules.limit ? this.#makeRoom() : undefined;
    const cancelExpiry =
      lifetime === undefined ? undefined : this.#timers.after(lifetime, () => this.delete(key));
    this.#entries.set(key, { value, cancelExpiry });
    if (evicted !== undefined) this.#rules.onEvict?.(evicted);
  }

  delete(key: K): void {
    this.#entries.get(key)?.cancelExpiry?.();
    this.#entries.delete(key);
  }

  #makeRoom(): V | undefined {
    const { isExpendable = () => true } = this.#rules;
    let [chosen] = this.#entries;
    for (const entry of this.#entries) {
      if (!isExpendable(entry[1].value)) continue;
      chosen = entry;
      break;
    }
    if (chosen) this.delete(chosen[0]);
    return chosen?.[1].value;
  }
}
