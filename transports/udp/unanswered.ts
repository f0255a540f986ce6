const MAX_COUNT = 64;
const MAX_BYTES = 128 * 1024;

/** The latest datagrams that nothing has come back for, which a new socket sends again. */
export class Unanswered {
  #datagrams: Uint8Array[] = [];
  #bytes = 0;

  get datagrams(): readonly Uint8Array[] {
    return this.#datagrams;
  }

  add(data: Uint8Array): void {
    this.#datagrams.push(data);
    this.#bytes += data.length;
    while (this.#datagrams.length > MAX_COUNT || this.#bytes > MAX_BYTES) {
      this.#bytes -= this.#datagrams.shift()?.length ?? 0;
    }
  }

  clear(): void {
    if (this.#datagrams.length > 0) this.#datagrams = [];
    this.#bytes = 0;
  }
}
