import {
  BehaviorSubject,
  catchError,
  concatMap,
  defer,
  EMPTY,
  merge,
  Observable,
  of,
  type OperatorFunction,
  switchMap,
} from 'rxjs';
import { loadPublicKeyCode } from '#platform';
import { invalidOption } from '../../lib/base/check.js';
import { andThen } from '../../lib/base/task.js';
import type { Warning } from '../../lib/base/warning.js';
import type { Side } from '../../lib/handshake/side.js';
import type { CredentialState, Rotation } from '../../lib/identity/rotation.js';
import type { CertificateOptions } from '../../lib/options/identity.js';
import type { PolicyReader } from '../../lib/options/policy.js';
import { hasMethod, prepared, settle } from '../util/eventual.js';
import type { Runtime } from './runtime.js';
import { showWarning } from './show-warning.js';

const PATIENCE = 5000;

interface Options extends CertificateOptions {
  readonly credentials?: Observable<CertificateOptions> | undefined;
}

/**
 * Emits the policy that the options describe or, with `credentials`, a policy for each valid update. It can error only
 * before the first policy. Without `credentials`, a wrong option throws at once.
 */
export function policiesOf<O extends Options, P>(
  given: O,
  read: PolicyReader<NoInfer<O>, P>,
  runtime: Runtime,
  side: Side,
): Observable<P> {
  function warn(code: Warning['code'], message: string): void {
    const warning = { type: 'warning', code, message } as const;
    if (!runtime.warn(warning)) showWarning(warning, side);
  }

  /** Warnings wait until the whole policy has been read, so that options which are refused give no warning. */
  function load(options: O, rotation?: Rotation<O, P>): P | Promise<P> {
    const warnings: Parameters<typeof warn>[] = [];
    const policy = read(
      options,
      (option, problem, code = 'entry_unused') => warnings.push([code, `Option "${option}" ${problem}.`]),
      rotation,
    );
    return andThen<P, P>(policy, (result) => {
      for (const warning of warnings) warn(...warning);
      return result;
    });
  }

  const { credentials } = given;
  if (credentials === undefined) return prepared(load(given));
  if (!hasMethod(credentials, 'subscribe')) throw invalidOption('credentials', 'must be an Observable');

  // The state outlasts a subscription, so that a client which connects again still knows who is revoked.
  let state: CredentialState<O, P> | undefined;
  return defer(() => settle(loadPublicKeyCode())).pipe(
    switchMap((code) =>
      follow(credentials, (state ??= new code.CredentialState(given, load, warn)), runtime),
    ),
  );
}

function follow<P>(
  credentials: Observable<CertificateOptions>,
  state: Pick<CredentialState<CertificateOptions, P>, 'policy' | 'apply' | 'onError' | 'onLongWait'>,
  { scheduler }: Runtime,
): Observable<P> {
  const keepPolicy = catchError<P, Observable<never>>((error) => {
    state.onError(error);
    return EMPTY;
  });
  // `credentials` is wrapped, since it may come from another copy of RxJS.
  const updates = new Observable<CertificateOptions>((subscriber) => {
    subscriber.add(scheduler.schedule(() => state.onLongWait(), PATIENCE));
    return credentials.subscribe(subscriber);
  });
  return merge(
    updates.pipe(
      concatMap((update) => defer(() => settle(state.apply(update))).pipe(keepPolicy)),
      keepPolicy,
    ),
    defer(() => (state.policy ? of(state.policy) : EMPTY)),
  );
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
        complete() {
          if (current) current.complete();
          else subscriber.error(invalidOption('credentials', 'completed without a value'));
        },
      });
    });
}
