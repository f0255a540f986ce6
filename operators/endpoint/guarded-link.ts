import { type Observable, Subject, Subscription } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import { isBytes } from '../../lib/base/bytes.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { Datagram, Link } from '../../transports/common/link.js';
import type { EventLoop } from './event-loop.js';
import type { Runtime } from './runtime.js';

const MAX_BACKLOG = 65_536;

/** A link, made safe to build on: sending never throws, and a datagram never arrives in the middle of other work. */
export class GuardedLink {
  /** Never completes: the end of the link is an error. */
  readonly datagrams: Observable<Datagram>;
  /** Whether messages were sent that the peer may yet read, so that a closing link should wait for it. */
  owesDelivery = false;
  /** Becomes `false` when the endpoint begins to close, so that a peer that reconnects at once is not accepted. */
  isReading = true;
  readonly #link: Link;
  readonly #isConnection: boolean;
  readonly #loop: Pick<EventLoop<object>, 'arrive' | 'backlog'>;
  readonly #runtime: Runtime;
  readonly #incoming = new Subject<Datagram>();
  #fault: Error | undefined;
  #unfragmented: Link['send'] | undefined;

  constructor(
    link: Link,
    isConnection: boolean,
    loop: Pick<EventLoop<object>, 'arrive' | 'backlog'>,
    runtime: Runtime,
  ) {
    this.#link = link;
    this.#isConnection = isConnection;
    this.#loop = loop;
    this.#runtime = runtime;
    this.datagrams = this.#incoming.asObservable();
  }

  /** Returns a sentence on the link's last fault for a timeout's message, unless a datagram has arrived since. */
  readonly explain = (): string =>
    this.#fault && this.#link.remote ? ` The link reported: ${this.#fault.message}.` : '';

  listen(onEmptied: () => void): Subscription {
    const { faults, datagrams, flow } = this.#link;
    const subscription = new Subscription(() => this.owesDelivery || flow?.hurry?.());
    const ended = (): DtlsError =>
      this.#isConnection
        ? new DtlsError(
            'truncated',
            'The connection ended without close_notify, so its data may be cut short.',
          )
        : new DtlsError('transport_failed', 'The link has closed.');
    subscription.add(flow?.emptied.subscribe(onEmptied));
    subscription.add(faults?.subscribe({ next: this.#noteFault, error: this.#noteFault }));
    subscription.add(
      datagrams.subscribe({
        next: (datagram) => this.#arrive(datagram),
        error: (error) => this.fail(error),
        complete: () => this.fail(ended()),
      }),
    );
    return subscription;
  }

  fail(error: unknown): void {
    this.#loop.arrive(() => this.#incoming.error(asDtlsError(error, 'transport_failed')));
  }

  send(data: Uint8Array, to: Address, options?: SendOptions, isProbe = false): void {
    try {
      if (isProbe) this.#unfragmented?.(data, to);
      else this.#link.send(data, to, options);
    } catch (error) {
      // On a connection nothing would send the data again, so a failed send ends the link.
      if (this.#isConnection) this.fail(error);
      else this.#noteFault(error);
    }
  }

  /** Throws, with the reason, if the link cannot keep a datagram from being fragmented. */
  prepareProbes(): void {
    this.#unfragmented ??= this.#link.unfragmented?.();
    if (!this.#unfragmented) throw new Error('The link cannot send unfragmented datagrams.');
  }

  #arrive(datagram: Datagram): void {
    const { backlog } = this.#loop;
    // A link of the user's own may emit anything. A connection has only one peer, and needs no `from`.
    if (!isBytes(datagram.data) || !(this.#isConnection || (datagram.from as unknown))) {
      this.#noteFault(
        new DtlsError('invalid_link', 'A datagram must be { data: Uint8Array, from: Address }'),
      );
    } else if (backlog < MAX_BACKLOG) {
      this.#loop.arrive(() => {
        this.#fault = undefined;
        if (this.isReading) this.#incoming.next(datagram);
      });
    } else if (!this.#isConnection) this.#runtime.dropped('overflow', datagram.from);
    else if (backlog === MAX_BACKLOG) {
      this.fail(new DtlsError('limit_exceeded', 'The link delivers faster than it is read.'));
    }
  }

  readonly #noteFault = (fault: unknown): void => {
    this.#fault = fault instanceof Error ? fault : new Error(String(fault));
    this.#runtime.fault(this.#fault);
  };
}
