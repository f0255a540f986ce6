import type { Port } from '../endpoint/port.js';
import { Inlet } from '../plumbing/inlet.js';

/** Stops the input of a connection for as long as anyone has a reason to. */
export class Valve {
  /** Tells of each change. It is open at first. */
  readonly isShut = new Inlet<boolean>();
  readonly #port: Port;
  readonly #reasons = new Set<unknown>();
  #isShut = false;

  constructor(port: Port) {
    this.#port = port;
  }

  isShutFor(reason: unknown): boolean {
    return this.#reasons.has(reason);
  }

  shut(reason: unknown): void {
    this.#reasons.add(reason);
    if (this.#isShut) return;
    this.#port.link.flow?.pause();
    this.isShut.next((this.#isShut = true));
  }

  open(reason: unknown): void {
    if (!this.#reasons.delete(reason) || this.#reasons.size > 0) return;
    this.#port.turn(() => this.isShut.next((this.#isShut = false)));
    // What was waiting may have shut it again.
    if (this.#reasons.size === 0) this.#port.link.flow?.resume();
  }
}
