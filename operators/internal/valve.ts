import { BehaviorSubject } from 'rxjs';
import type { Port } from './port.js';

/** Stops the input of a connection for as long as anyone has a reason to. */
export class Valve {
  readonly isShut = new BehaviorSubject(false);
  readonly #port: Port;
  readonly #reasons = new Set<unknown>();

  constructor(port: Port) {
    this.#port = port;
  }

  isShutFor(reason: unknown): boolean {
    return this.#reasons.has(reason);
  }

  shut(reason: unknown): void {
    this.#reasons.add(reason);
    if (this.isShut.value) return;
    this.#port.link.flow?.pause();
    this.isShut.next(true);
  }

  open(reason: unknown): void {
    if (!this.#reasons.delete(reason) || this.#reasons.size > 0) return;
    this.#port.turn(() => this.isShut.next(false));
    // What was waiting may have shut it again.
    if (this.#reasons.size === 0) this.#port.link.flow?.resume();
  }
}
