import {
  BehaviorSubject,
  catchError,
  concatMap,
  defer,
  EMPTY,
  Observable,
  type OperatorFunction,
  tap,
  throwIfEmpty,
} from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import { messageOf } from '../../lib/base/errors.js';
import { andThen } from '../../lib/base/task.js';
import type { Warning } from '../../lib/base/warning.js';
import type { Side } from '../../lib/handshake/side.js';
import { withUpdate } from '../../lib/options/credential-update.js';
import type { CertificateOptions } from '../../lib/options/identity.js';
import type { PolicyReader } from '../../lib/options/policy.js';
import { prepared, settle } from '../util/eventual.js';
import type { Runtime } from './runtime.js';
import { showWarning } from './show-warning.js';

const PATIENCE = 5000;

interface Options extends CertificateOptions {
  readonly credentials?: Observable<CertificateOptions> | undefined;
}

/**
 * Emits the policy of the options, or with `credentials` one for each of its good values. It errors only before the
 * first. Without `credentials`, a wrong option throws at once.
 */
export function policiesOf<O extends Options, P>(
  given: O,
  read: PolicyReader<NoInfer<O>, P>,
  runtime: Runtime,
  side: Side,
): Observable<P> {
  let told: readonly string[] = [];

  function warn(code: Warning['code'], message: string): void {
    const warning = { type: 'warning', code, message } as const;
    if (!runtime.warn(warning)) showWarning(warning, side);
  }

  /** Warnings wait until the policy has been read, so that none comes before an error that outdates it. */
  function load(options: O): P | Promise<P> {
    const warnings: [Warning['code'], string][] = [];
    const policy = read(options, (option, problem, code = 'entry_unused') =>
      warnings.push([code, `Option "${option}" ${problem}.`]),
    );
    return andThen<P, P>(policy, (result) => {
      for (const [code, message] of warnings) if (!told.includes(message)) warn(code, message);
      told = warnings.map(([, message]) => message);
      return result;
    });
  }

  const { credentials } = given;
  if (credentials === undefined) return prepared(load(given));
  if (typeof Reflect.get(Object(credentials) as object, 'subscribe') !== 'function') {
    throw invalidOption('credentials', 'must be an Observable');
  }
  const options = { ...given };
  return defer(() => {
    let accepted: O | undefined;
    const keepAccepted = catchError<P, Observable<never>>((error) => {
      if (!accepted) throw error;
      warn('credentials_refused', `The old credentials stay in use. ${messageOf(error)}`);
      return EMPTY;
    });
    const reminder = runtime.scheduler.schedule(
      () =>
        warn(
          'credentials_awaited',
          'Nothing begins until option "credentials" emits. To begin with the other options, use startWith({}).',
        ),
      PATIENCE,
    );
    const stopReminder = () => reminder.unsubscribe();
    // It may be of another copy of RxJS.
    return new Observable<CertificateOptions>((subscriber) => credentials.subscribe(subscriber)).pipe(
      tap({ next: stopReminder, finalize: stopReminder }),
      concatMap((update) =>
        defer(() => {
          const next = withUpdate(accepted ?? options, update);
          return settle(load(next)).pipe(tap(() => (accepted = next)));
        }).pipe(keepAccepted),
      ),
      keepAccepted,
      throwIfEmpty(() => invalidOption('credentials', 'completed without a value')),
    );
  });
}

/** Subscribes to what `run` gives once there is a policy, and mirrors it. Later policies go to `current`. */
export function withCurrent<P, T>(
  run: (current: BehaviorSubject<P>) => Observable<T>,
): OperatorFunction<P, T> {
  return (policies) =>
    new Observable((subscriber) => {
      let current: BehaviorSubject<P> | undefined;
      return policies.subscribe({
        next(policy) {
          if (current) current.next(policy);
          else run((current = new BehaviorSubject(policy))).subscribe(subscriber);
        },
        error: (error) => subscriber.error(error),
        complete: () => current?.complete(),
      });
    });
}
