const WORD = 32;

/** The sliding window of RFC 6347 §4.1.2.6, as a ring of words so that sliding shifts nothing. */
export class ReplayWindow {
  readonly #size: number;
  /** The ring. It is `undefined` for as long as every number up to the highest has come, as on most paths. */
  #words: number[] | undefined;
  #highest: number;
  readonly #lowest: number;

  /** Numbers below `lowest` count as seen. */
  constructor(size: number, lowest = 0) {
    this.#lowest = lowest;
    this.#size = size;
    this.#highest = lowest - 1;
  }

  isFresh(sequence: number): boolean {
    if (sequence < this.#lowest) return false;
    if (sequence > this.#highest) return true;
    if (!this.#words || this.#highest - sequence >= this.#size) return false;
    return ((this.#words[slotOf(this.#words, sequence)] ?? 0) & (1 << (sequence % WORD))) === 0;
  }

  /** Call only for a fresh record, and only once it is authenticated. */
  mark(sequence: number): void {
    if (!this.#words && sequence === this.#highest + 1) {
      this.#highest = sequence;
      return;
    }
    const words = (this.#words ??= allSeen(this.#size, this.#highest));
    if (sequence > this.#highest) {
      const entered = Math.floor(sequence / WORD) - Math.floor(this.#highest / WORD);
      for (let back = 0; back < Math.min(entered, words.length); back++) {
        words[slotOf(words, sequence - back * WORD)] = 0;
      }
      this.#highest = sequence;
    }
    const slot = slotOf(words, sequence);
    words[slot] = (words[slot] ?? 0) | (1 << (sequence % WORD));
  }
}

const slotOf = (words: readonly number[], sequence: number): number =>
  Math.floor(sequence / WORD) % words.length;

/** The ring in which every number up to `highest` is marked, and none above it. */
function allSeen(size: number, highest: number): number[] {
  // The window's two ends can each cover part of a word.
  const words = new Array<number>(Math.ceil(size / WORD) + 1).fill(~0);
  if (highest >= 0) words[slotOf(words, highest)] = ~(~1 << (highest % WORD));
  return words;
}
