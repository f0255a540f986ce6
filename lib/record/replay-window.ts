const WORD = 32;

/** The sliding window of RFC 6347 §4.1.2.6, as a ring of words so that sliding shifts nothing. */
export class ReplayWindow {
  readonly #size: number;
  readonly #words: number[];
  #highest = -1;
  readonly #lowest: number;

  /** Numbers below `lowest` count as seen. */
  constructor(size: number, lowest = 0) {
    this.#lowest = lowest;
    this.#size = size;
    // The window's two ends can each cover part of a word.
    this.#words = new Array<number>(Math.ceil(size / WORD) + 1).fill(0);
  }

  isFresh(sequence: number): boolean {
    if (sequence < this.#lowest) return false;
    if (sequence > this.#highest) return true;
    if (this.#highest - sequence >= this.#size) return false;
    return ((this.#words[this.#slot(sequence)] ?? 0) & (1 << (sequence % WORD))) === 0;
  }

  /** Call only for a fresh record, and only once it is authenticated. */
  mark(sequence: number): void {
    if (sequence > this.#highest) {
      const entered = Math.floor(sequence / WORD) - Math.floor(this.#highest / WORD);
      for (let back = 0; back < Math.min(entered, this.#words.length); back++) {
        this.#words[this.#slot(sequence - back * WORD)] = 0;
      }
      this.#highest = sequence;
    }
    const slot = this.#slot(sequence);
    this.#words[slot] = (this.#words[slot] ?? 0) | (1 << (sequence % WORD));
  }

  #slot(sequence: number): number {
    return Math.floor(sequence / WORD) % this.#words.length;
  }
}
