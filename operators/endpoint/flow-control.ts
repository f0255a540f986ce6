import type { Flow } from '../../transports/common/link.js';

/**
 * Why the input of a connection is paused.
 *
 * - `hook`: the next record may need keys that the handshake makes only once a hook has answered.
 * - `stage`: the next record may need keys that depend on a record which the user's stage still holds.
 * - `unread`: the user has not taken the earlier messages.
 * - `replies`: the peer has not read our replies.
 */
type Reason = 'hook' | 'stage' | 'unread' | 'replies';

/**
 * Stops the input of a connection for as long as there is a reason to. A peer that sends and does not read then has to
 * wait, and fills no buffer. Only replies count against the peer. If messages that we send of our own accord counted
 * too, two busy sides could both stop reading and wait for each other.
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
    // The records that `onResume` let through may have paused the input again.
    if (!this.isPaused()) this.#flow?.resume();
  }

  /** Counts what `work` sends as replies. */
  replying(work: () => void): void {
    const before = this.isReplying;
    this.isReplying = true;
    work();
    this.isReplying = before;
  }

  /** Notes that a send has left `bytes` more waiting in the link. Too many bytes of replies pause the input. */
  onQueued(bytes: number): void {
    if (this.isReplying && bytes > 0 && (this.#replyBytes += bytes) > this.#replyLimit) this.pause('replies');
  }

  onEmptied(): void {
    this.#replyBytes = 0;
    this.resume('replies');
  }
}
