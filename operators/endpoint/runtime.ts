import { asyncScheduler, type SchedulerLike, Subject } from 'rxjs';
import { steady } from '../../clock/steady-scheduler.js';
import type { Address } from '../../lib/base/address.js';
import { invalidOption } from '../../lib/base/check.js';
import { type CountersSnapshot, Counters } from '../../lib/base/counters.js';
import type { DropReason } from '../../lib/base/drop.js';
import type { DtlsError } from '../../lib/base/errors.js';
import type { Warning } from '../../lib/base/warning.js';
import type { Diagnostic } from '../../lib/session/events.js';
import type { RuntimeOptions } from '../types/options.js';

const namesOf = (options: object, prefix: string): string[] =>
  Object.entries(options).flatMap(([name, value]) => (value ? prefix + name : []));

/** The clock, the counters and the diagnostics of one client or server. */
export class Runtime {
  /** The scheduler for timers and intervals. Its `now()` is not a date. */
  readonly scheduler: SchedulerLike;
  /** The date, for certificates and for what is stored. */
  readonly now: () => number;
  readonly counts: CountersSnapshot;
  // If an observer throws, the Subject has RxJS report the error, and the pipeline goes on.
  readonly #diagnostics = new Subject<Diagnostic>();

  /** The names of the options that were given, less those that have been reported as unused. */
  readonly #given: Set<string>;

  readonly #observer: RuntimeOptions['diagnostics'];

  constructor(options: RuntimeOptions & { readonly limits?: object | undefined }) {
    const { scheduler = asyncScheduler, diagnostics, counters = new Counters() } = options;
    const clock = Object(scheduler) as Record<string, unknown>;
    if (typeof clock.now !== 'function' || typeof clock.schedule !== 'function') {
      throw invalidOption('scheduler', 'must be an RxJS SchedulerLike');
    }
    if (!(counters instanceof Counters)) throw invalidOption('counters', 'must come from createCounters()');
    this.scheduler = steady(scheduler);
    this.now = () => scheduler.now();
    this.#observer = diagnostics;
    this.counts = counters.values;
    this.#given = new Set([...namesOf(options, ''), ...namesOf(options.limits ?? {}, 'limits.')]);

    if (typeof diagnostics === 'function') {
      this.#diagnostics.subscribe(diagnostics);
    } else if (typeof diagnostics?.next === 'function') {
      this.#diagnostics.subscribe((diagnostic) => diagnostics.next(diagnostic));
    } else if (diagnostics !== undefined) {
      throw invalidOption('diagnostics', 'must be a function or an observer');
    }
  }

  readonly dropped = (reason: DropReason, address: Address): void => {
    this.counts.drops[reason] = (this.counts.drops[reason] ?? 0) + 1;
    this.#diagnostics.next({ type: 'dropped', reason, address });
  };

  readonly failed = (error: DtlsError, address: Address): void => {
    this.counts.failures[error.code] = (this.counts.failures[error.code] ?? 0) + 1;
    this.#diagnostics.next({ type: 'handshake_failed', error, address });
  };

  /** Reports, once each, options that have no effect on a link. That is no error: a server's other links may differ. */
  unused(...options: string[]): void {
    for (const option of options) {
      if (this.#given.delete(option)) this.#diagnostics.next({ type: 'option_unused', option });
    }
  }

  /** Returns whether an observer heard the warning. Options are read early, when a Subject may have no subscriber. */
  warn(warning: Warning): boolean {
    this.#diagnostics.next(warning);
    return (
      this.#observer !== undefined && (this.#observer as Partial<Subject<Diagnostic>>).observed !== false
    );
  }

  storeFault(error: DtlsError): void {
    this.#diagnostics.next({ type: 'store_fault', error });
  }

  fault(error: Error): void {
    this.#diagnostics.next({ type: 'link_fault', error });
  }
}
