import { Observable, of, type OperatorFunction, Subject } from 'rxjs';
import { messageOf } from '../../../lib/base/errors.js';
import type { PathMtuTimers } from '../../../lib/options/settings.js';
import type { Content, OpenRecord } from '../../../lib/record/record.js';
import type { Outbox } from '../../../lib/session/outbox.js';
import type { MtuEvent } from '../../events.js';
import type { Probe, Probed } from '../../heartbeat-types.js';
import { packRecords } from '../../pack-records.js';
import { pathMtu, type SearchPath } from '../../path-mtu.js';
import { sealRecords } from '../../seal-records.js';
import { listen } from '../plumbing/operate.js';
import type { Peering } from './peering.js';

/** Joins `pathMtu` to one session: to its keys, its datagram size, and a way to send without fragmentation. */
export class Discovery {
  readonly #peering: Peering;
  readonly #outbox: Outbox;
  readonly #timers: PathMtuTimers;
  readonly #inputs = new Subject<SearchPath | Probed>();
  readonly #excuses = new Subject<MtuEvent>();

  constructor(peering: Peering, outbox: Outbox, timers: PathMtuTimers) {
    this.#peering = peering;
    this.#outbox = outbox;
    this.#timers = timers;
  }

  /** The branch that emits probes and `mtu` events. It needs no record, and only ends with them. */
  branch(): OperatorFunction<OpenRecord, Probe | MtuEvent> {
    const outbox = this.#outbox;
    const steps = this.#inputs.pipe(
      pathMtu({ ...this.#timers, scheduler: this.#peering.site.runtime.scheduler }),
    );
    return (records) =>
      new Observable((subscriber) => {
        subscriber.add(this.#excuses.subscribe((event) => subscriber.next(event)));
        subscriber.add(
          steps.subscribe((step) => {
            if (step.type === 'probe') {
              subscriber.next(step);
            } else {
              outbox.datagramSize = step.size;
              subscriber.next({
                type: 'mtu',
                state: step.state,
                size: step.size,
                maxMessageSize: outbox.maxMessageSize,
              });
            }
          }),
        );
        listen(records, subscriber, { next: () => undefined });
      });
  }

  /** Searches from the start, or says why it cannot. */
  search(canPing: boolean): void {
    const reason = canPing ? this.#obstacle() : 'The peer answers no heartbeats.';
    const { datagramSize: assumed, epoch } = this.#outbox;
    if (reason) {
      // Nothing will confirm a size that was found before.
      this.#outbox.datagramSize = Math.min(assumed, this.#peering.site.datagramSize);
      this.#excuses.next({ type: 'mtu', state: 'unavailable', reason });
    } else {
      this.#inputs.next({ type: 'search', assumed, overhead: epoch.overhead, maxContent: epoch.maxContent });
    }
  }

  note(result: Probed): void {
    this.#inputs.next(result);
  }

  send(content: Content): void {
    const { address, site, records } = this.#peering;
    const next = (datagram: Uint8Array): void => site.port.sendUnfragmented(datagram, address);
    this.#outbox.sendBurst(
      { records: [{ ...content, epoch: this.#outbox.epoch }], datagramSize: Infinity },
      {
        emit(burst) {
          of(burst)
            .pipe(sealRecords(), packRecords())
            .subscribe({ next, error: (error) => records.error(error) });
        },
      },
    );
  }

  #obstacle(): string | undefined {
    const { port, datagramSize } = this.#peering.site;
    if (datagramSize === Infinity) return 'A reliable link has no MTU.';
    try {
      port.prepareUnfragmented();
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  }
}
