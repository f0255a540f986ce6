import type { Observer, Subscription } from 'rxjs';
import { HandshakeType } from '../../../lib/messages/message.js';
import { ContentType, type OpenRecord } from '../../../lib/record/record.js';
import type { Flow } from '../../../transports/common/link.js';
import type { Valve } from './valve.js';

/**
 * Stops the input while more than `limit` bytes of replies to it wait in the link. A peer that sends and does not
 * read then waits, and fills nothing. What we send of our own accord does not count, since two sides that both
 * stopped reading for that would wait for each other.
 */
export class Replies {
  readonly #flow: Flow;
  readonly #valve: Valve;
  readonly #limit: number;
  #isReplying = false;
  #bytes = 0;
  /** What the link held when `#bytes` was last brought up to date. */
  #queued = 0;

  constructor(flow: Flow, valve: Valve, limit: number, owner: Subscription) {
    this.#flow = flow;
    this.#valve = valve;
    this.#limit = limit;
    owner.add(
      flow.emptied.subscribe(() => {
        this.#bytes = this.#queued = 0;
        valve.open(flow);
      }),
    );
  }

  /** Whether what is sent now counts. */
  get isReplying(): boolean {
    return this.#isReplying;
  }

  /** Hands a record on. */
  pace(record: OpenRecord, to: Pick<Observer<OpenRecord>, 'next'>): void {
    // The end of a renegotiation lets go of messages that may be no replies.
    const isFinished = record.type === ContentType.handshake && record.payload[0] === HandshakeType.finished;
    this.during(() => to.next(record), !isFinished);
  }

  /** Counts what `work` sends. Calls may nest, and the innermost decides. */
  during(work: () => void, isReplying = true): void {
    const outer = this.#isReplying;
    this.#switchTo(isReplying);
    try {
      work();
    } finally {
      this.#switchTo(outer);
    }
    if (this.#bytes > this.#limit) this.#valve.shut(this.#flow);
  }

  #switchTo(isReplying: boolean): void {
    const { queued } = this.#flow;
    if (this.#isReplying) this.#bytes += Math.max(0, queued - this.#queued);
    this.#queued = queued;
    this.#isReplying = isReplying;
  }
}
