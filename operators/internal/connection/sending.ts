import type { OperatorFunction } from 'rxjs';
import type { Burst } from '../../../lib/record/epoch.js';
import type { SctpMessage } from '../../seal-for-sctp.js';
import type { Port } from '../endpoint/port.js';
import type { Peering } from '../endpoint/site.js';
import { Inlet } from '../plumbing/inlet.js';
import { type Handlers, Joint } from '../plumbing/joint.js';

type Sender = Pick<Peering, 'address' | 'records'>;

/** The outbound stages of a link. They keep no state, so one subscription serves all of its connections. */
export class Sending implements Handlers<Uint8Array | SctpMessage> {
  readonly #port: Port;
  readonly #stages: OperatorFunction<Burst, Uint8Array | SctpMessage>;
  readonly #bursts = new Inlet<Burst>();
  /** Whose burst is passing. */
  #sender: Sender | undefined;

  constructor(port: Port, stages: OperatorFunction<Burst, Uint8Array | SctpMessage>) {
    this.#port = port;
    this.#stages = stages;
    this.#subscribe();
  }

  send(burst: Burst, sender: Sender): void {
    this.#port.turn(() => {
      // Whoever hears of a failure to send may well send something else.
      const outer = this.#sender;
      this.#sender = sender;
      this.#bursts.next(burst);
      this.#sender = outer;
    });
  }

  next(sealed: Uint8Array | SctpMessage): void {
    if (!this.#sender) return;
    if ('data' in sealed) this.#port.send(sealed.data, this.#sender.address, sealed.options);
    else this.#port.send(sealed, this.#sender.address);
  }

  /** It ends that one connection. */
  error(error: unknown): void {
    this.#subscribe();
    this.#sender?.records.error(error);
  }

  #subscribe(): void {
    this.#bursts.pipe(this.#stages).subscribe(Joint.last(this));
  }
}
