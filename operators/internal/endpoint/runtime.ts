import { asyncScheduler, type SchedulerLike, Subject } from 'rxjs';
import type { Address } from '../../../lib/address.js';
import { invalidOption } from '../../../lib/check.js';
import { type CountersSnapshot, Tally } from '../../../lib/counters.js';
import type { DropReason } from '../../../lib/drop.js';
import type { DtlsError } from '../../../lib/errors.js';
import type { Diagnostic } from '../../events.js';
import type { RuntimeOptions } from '../../options.js';

/** The clock, the counters and the diagnostics of one client or server. */
export class Runtime {
  readonly scheduler: SchedulerLike;
  readonly counts: CountersSnapshot;
  // Through a Subject, RxJS reports an observer that throws, and the pipeline goes on.
  readonly #diagnostics = new Subject<Diagnostic>();

  constructor(options: RuntimeOptions, defaultScheduler: SchedulerLike = asyncScheduler) {
    const { scheduler = defaultScheduler, diagnostics, counters = new Tally() } = options;
    const clock = Object(scheduler) as Record<string, unknown>;
    if (typeof clock.now !== 'function' || typeof clock.schedule !== 'function') {
      throw invalidOption('scheduler', 'must be an RxJS SchedulerLike');
    }
    if (!(counters instanceof Tally)) throw invalidOption('counters', 'must come from createCounters()');
    this.scheduler = scheduler;
    this.counts = counters.values;

    if (typeof diagnostics === 'function') {
      this.#diagnostics.subscribe(diagnostics);
    } else if (typeof diagnostics?.next === 'function') {
      this.#diagnostics.subscribe((diagnostic) => diagnostics.next(diagnostic));
    } else if (diagnostics !== undefined) {
      throw invalidOption('diagnostics', 'must be a function or an observer');
    }
  }

  readonly now = (): number => this.scheduler.now();

  readonly dropped = (reason: DropReason, address: Address): void => {
    this.counts.drops[reason] = (this.counts.drops[reason] ?? 0) + 1;
    this.#diagnostics.next({ type: 'dropped', reason, address });
  };

  readonly failed = (error: DtlsError, address: Address): void => {
    this.counts.failures[error.code] = (this.counts.failures[error.code] ?? 0) + 1;
    this.#diagnostics.next({ type: 'handshake_failed', error, address });
  };

  storeFault(error: DtlsError): void {
    this.#diagnostics.next({ type: 'store_fault', error });
  }

  fault(error: Error): void {
    this.#diagnostics.next({ type: 'link_fault', error });
  }
}
