import type { OperatorFunction } from 'rxjs';
import type { Burst } from '../../../lib/record/epoch.js';
import type { SctpMessage } from '../../seal-for-sctp.js';
import type { Port } from '../endpoint/port.js';
import { Inlet } from '../plumbing/inlet.js';
import { type Handlers, Joint } from '../plumbing/joint.js';
import type { Peering } from './peering.js';

type Origin = Pick<Peering, 'address' | 'records'>;

/** The outbound stages of a link. They keep no state, so one subscription serves all of its connections. */
export class Sending implements Handlers<Uint8Array | SctpMessage> {
  readonly #port: Port;
  readonly #stages: OperatorFunction<Burst, Uint8Array | SctpMessage>;
  readonly #bursts = new Inlet<Burst>();
  /** Whose burst is passing. */
  #origin: Origin | undefined;

  constructor(port: Port, stages: OperatorFunction<Burst, Uint8Array | SctpMessage>) {
    this.#port = port;
    this.#stages = stages;
    this.#subscribe();
  }

  send(burst: Burst, origin: Origin): void {
    this.#port.turn(() => {
      // Whoever hears of a failure to send may well send something else.
      const outer = this.#origin;
      this.#origin = origin;
      this.#bursts.next(burst);
      this.#origin = outer;
    });
  }

  next(sealed: Uint8Array | SctpMessage): void {
    if (!this.#origin) return;
    if ('data' in sealed) this.#port.send(sealed.data, this.#origin.address, sealed.options);
    else this.#port.send(sealed, this.#origin.address);
  }

  /** It ends that one connection. */
  error(error: unknown): void {
    this.#subscribe();
    this.#origin?.records.error(error);
  }

  #subscribe(): void {
    this.#bursts.pipe(this.#stages).subscribe(Joint.last(this));
  }
}
