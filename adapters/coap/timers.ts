import { ignore, type Parameters } from './package.js';

export type Cancel = () => void;

/** All the timers of one session's CoAP, so that none outlasts it. */
export class Timers {
  readonly #running = new Set<NodeJS.Timeout>();
  #isStopped = false;

  after(seconds: number, action: () => void): Cancel {
    if (this.#isStopped) return ignore;
    const timer = setTimeout(() => {
      this.#running.delete(timer);
      action();
    }, seconds * 1000);
    this.#running.add(timer);
    return () => {
      clearTimeout(timer);
      this.#running.delete(timer);
    };
  }

  /** The schedule of a confirmable message that has just been sent (RFC 7252 §4.2). */
  retransmit(
    { ackTimeout, ackRandomFactor, maxRetransmit }: Parameters,
    repeat: () => void,
    giveUp: () => void,
  ): Cancel {
    let cancel: Cancel;
    const wait = (timeout: number, count: number): void => {
      cancel = this.after(timeout, () => {
        if (count >= maxRetransmit) return giveUp();
        wait(2 * timeout, count + 1);
        repeat();
      });
    };
    wait(ackTimeout * (1 + Math.random() * (ackRandomFactor - 1)), 0);
    return () => cancel();
  }

  stop(): void {
    this.#isStopped = true;
    for (const timer of this.#running) clearTimeout(timer);
    this.#running.clear();
  }
}
