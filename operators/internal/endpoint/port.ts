import { Observable, Subject, Subscription } from 'rxjs';
import type { Address } from '../../../lib/base/address.js';
import { asDtlsError, DtlsError } from '../../../lib/base/errors.js';
import type { SendOptions } from '../../../lib/base/sctp.js';
import type { Datagram, Link } from '../../../transports/common/link.js';
import type { Runtime } from './runtime.js';

/** Only a link that delivers synchronously ever has datagrams waiting. */
const MAX_WAITING = 65_536;

/**
 * A link, made safe to build on. Sending never throws. Work happens in turns, and a datagram that arrives
 * during one waits for its end, so a link that answers synchronously can neither reorder nor recurse.
 */
export class Port {
  readonly link: Link;
  /** Never completes: the end of the link is an error. */
  readonly datagrams: Observable<Datagram>;
  /** Whether messages were sent that the peer may yet read, so that a closing link should wait for it. */
  owesDelivery = false;
  readonly #runtime: Runtime;
  readonly #incoming = new Subject<Datagram>();
  #waiting: (Datagram | DtlsError)[] = [];
  #busy = false;
  #fault: Error | undefined;
  #unfragmented: Link['send'] | undefined;

  constructor(link: Link, runtime: Runtime) {
    this.link = link;
    this.#runtime = runtime;
    this.datagrams = this.#incoming.asObservable();
  }

  get isConnection(): boolean {
    return this.link.flow !== undefined || this.link.traits.framing === 'stream';
  }

  /** A sentence on the last fault, if nothing has arrived since. It helps to explain a timeout. */
  get trouble(): string {
    return this.#fault && this.link.remote ? ` The link reported: ${this.#fault.message}.` : '';
  }

  readonly explain = (): string => this.trouble;

  /** Starts to listen. */
  open(): Subscription {
    const subscription = new Subscription(() => {
      if (!this.owesDelivery) this.link.flow?.hurry?.();
    });
    subscription.add(
      this.link.faults?.subscribe({
        next: (fault) => this.#noteFault(fault),
        error: (fault) => this.#noteFault(fault),
      }),
    );
    subscription.add(
      this.link.datagrams.subscribe({
        next: (datagram) => this.#arrive(datagram),
        error: (error) => this.fail(error),
        complete: () =>
          this.fail(
            this.isConnection
              ? new DtlsError(
                  'truncated',
                  'The connection ended without close_notify, so its data may be cut short.',
                )
              : new DtlsError('transport_failed', 'The link has closed.'),
          ),
      }),
    );
    return subscription;
  }

  fail(error: unknown): void {
    this.#arrive(asDtlsError(error, 'transport_failed'));
  }

  send(data: Uint8Array, to: Address, options?: SendOptions): void {
    try {
      this.link.send(data, to, options);
    } catch (error) {
      // Nothing would send it again.
      if (this.isConnection) this.fail(error);
      else this.#noteFault(error);
    }
  }

  /** Throws, with the reason, if the link cannot keep a datagram from being fragmented. */
  prepareUnfragmented(): void {
    this.#unfragmented ??= this.link.unfragmented?.();
    if (!this.#unfragmented) throw new Error('The link cannot send unfragmented datagrams.');
  }

  sendUnfragmented(data: Uint8Array, to: Address): void {
    this.turn(() => {
      try {
        this.#unfragmented?.(data, to);
      } catch (error) {
        this.#noteFault(error);
      }
    });
  }

  /** Runs `work` as a turn, or as part of the one under way. */
  turn(work: () => void): void {
    if (this.#busy) {
      work();
      return;
    }
    this.#busy = true;
    try {
      work();
      while (this.#waiting.length > 0) {
        const arrivals = this.#waiting;
        this.#waiting = [];
        for (const arrival of arrivals) this.#deliver(arrival);
      }
    } finally {
      this.#busy = false;
    }
  }

  #arrive(arrival: Datagram | DtlsError): void {
    if (!this.#busy) this.turn(() => this.#deliver(arrival));
    else if (arrival instanceof DtlsError || this.#waiting.length < MAX_WAITING) this.#waiting.push(arrival);
    else if (this.isConnection) {
      this.#waiting[MAX_WAITING] = new DtlsError(
        'limit_exceeded',
        'The link delivers faster than it is read.',
      );
    } else this.#runtime.dropped('overflow', arrival.from);
  }

  #deliver(arrival: Datagram | DtlsError): void {
    if (arrival instanceof DtlsError) {
      this.#incoming.error(arrival);
    } else {
      this.#fault = undefined;
      this.#incoming.next(arrival);
    }
  }

  #noteFault(fault: unknown): void {
    this.#fault = fault instanceof Error ? fault : new Error(String(fault));
    this.#runtime.fault(this.#fault);
  }
}
