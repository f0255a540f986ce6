import type { TimestampProvider } from 'rxjs';
import type { SctpNotification, SendOptions } from '../../lib/base/sctp.js';
import type { Association } from './association.js';

interface Message {
  readonly type: 'message';
  readonly data: Uint8Array;
  readonly options: SendOptions;
  readonly queuedAt: number;
}

export type Step =
  Message | { readonly type: 'drain' } | { readonly type: 'useKey' | 'retireKey'; readonly id: number };

interface Entry {
  readonly step: Step;
  next?: Entry;
}

/** The messages, barriers and key changes that wait for an association, which takes them strictly in order. */
export class SendQueue {
  readonly #association: Association;
  readonly #clock: TimestampProvider;
  readonly #notify: (notification: SctpNotification) => void;
  #first: Entry | undefined;
  #last: Entry | undefined;
  #bytes = 0;
  #isFlushing = false;
  #outstanding = 0;
  #progress = 0;

  constructor(
    association: Association,
    clock: TimestampProvider,
    notify: (notification: SctpNotification) => void,
  ) {
    this.#association = association;
    this.#clock = clock;
    this.#notify = notify;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  /** Grows whenever a step is taken or the peer acknowledges something. */
  get progress(): number {
    return this.#progress;
  }

  push(step: Step): void {
    const entry = { step };
    if (this.#last) this.#last.next = entry;
    else this.#first = entry;
    this.#last = entry;
    if (step.type === 'message') this.#bytes += step.data.length;
  }

  /** Takes steps until one must wait. An observer of a notification may push, flush or clear meanwhile. */
  flush(): void {
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    try {
      while (this.#first && this.#take(this.#first)) this.#progress++;
    } finally {
      this.#isFlushing = false;
    }
  }

  /** Checks what the peer has acknowledged, and notifies `dry` when nothing is outstanding any more. */
  review(): void {
    const before = this.#outstanding;
    if (before === 0) return;
    this.#outstanding = this.#association.outstanding();
    if (this.#outstanding < before) this.#progress++;
    if (this.#outstanding === 0) this.#notify({ type: 'dry' });
  }

  /** Gives every waiting message up as abandoned. */
  clear(): void {
    let entry = this.#first;
    this.#first = this.#last = undefined;
    this.#bytes = 0;
    for (; entry; entry = entry.next) if (entry.step.type === 'message') this.#abandon(entry.step);
  }

  #take({ step, next }: Entry): boolean {
    if (step.type === 'message') {
      // A message with no other behind it may be the last before a drain, so it asks for an immediate SACK.
      const outcome = this.#send(step, next?.step.type !== 'message');
      if (outcome === 'blocked') return false;
      this.#bytes -= step.data.length;
      this.#shift();
      if (outcome === 'sent') this.#outstanding = Infinity;
      else this.#abandon(step);
      return true;
    }
    if (step.type !== 'drain') this.#association[step.type](step.id);
    else if (this.#association.outstanding() > 0) return false;
    this.#shift();
    return true;
  }

  #shift(): void {
    this.#first = this.#first?.next;
    if (!this.#first) this.#last = undefined;
  }

  /** A lifetime runs from the call of `send` (RFC 3758 §4.1), so the wait here counts. */
  #send({ data, options, queuedAt }: Message, sackNow: boolean): ReturnType<Association['send']> | 'expired' {
    if (options.lifetime === undefined) return this.#association.send(data, options, sackNow);
    const lifetime = options.lifetime - Math.max(0, this.#clock.now() - queuedAt);
    return lifetime < 0 ? 'expired' : this.#association.send(data, { ...options, lifetime }, sackNow);
  }

  #abandon({ options: { stream = 0, ppid = 0 } }: Message): void {
    this.#notify({ type: 'abandoned', stream, ppid, wasSent: false });
  }
}
