import type { Flow } from '../../transports/common/link.js';

/**
 * `hook`: the next record may need keys that a hook holds up. `stage`: or that a record inside the user's stage does.
 * `unread`: the user has not taken what came before. `replies`: the peer has not read our replies.
 */
type Reason = 'hook' | 'stage' | 'unread' | 'replies';

/**
 * Stops the input of a connection for as long as there is a reason to. A peer that sends and does not read then waits,
 * and fills nothing. What we send of our own accord does not count, since two sides that both stopped reading for
 * that would wait for each other.
 */
export class FlowControl {
  /** Whether what is sent now is a reply. */
  isReplying = false;
  readonly #flow: Flow | undefined;
  readonly #replyLimit: number;
  readonly #onResume: () => void;
  readonly #reasons = new Set<Reason>();
  #replyBytes = 0;

  constructor(flow: Flow | undefined, replyLimit: number, onResume: () => void) {
    this.#flow = flow;
    this.#replyLimit = replyLimit;
    this.#onResume = onResume;
  }

  isPaused(reason?: Reason): boolean {
    return reason ? this.#reasons.has(reason) : this.#reasons.size > 0;
  }

  pause(reason: Reason): void {
    if (!this.isPaused()) this.#flow?.pause();
    this.#reasons.add(reason);
  }

  resume(reason: Reason): void {
    if (!this.#reasons.delete(reason) || this.isPaused()) return;
    this.#onResume();
    // What was waiting may have paused it again.
    if (!this.isPaused()) this.#flow?.resume();
  }

  /** Counts what `work` sends as replies. */
  replying(work: () => void): void {
    const before = this.isReplying;
    this.isReplying = true;
    work();
    this.isReplying = before;
  }

  /** These bytes have been left waiting in the link. */
  onQueued(bytes: number): void {
    if (this.isReplying && bytes > 0 && (this.#replyBytes += bytes) > this.#replyLimit) this.pause('replies');
  }

  onEmptied(): void {
    this.#replyBytes = 0;
    this.resume('replies');
  }
}
