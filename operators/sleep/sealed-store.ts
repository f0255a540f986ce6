import {
  catchError,
  defer,
  map,
  merge,
  type MonoTypeOperatorFunction,
  type Observable,
  retry,
  switchMap,
  take,
  takeUntil,
  throwIfEmpty,
  timer,
} from 'rxjs';
import { attempt } from '../../lib/base/attempt.js';
import { isBytes } from '../../lib/base/bytes.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import type { Eventual } from '../../lib/base/task.js';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import type { Sleep } from '../../lib/options/sleep.js';
import { TICKET_CIPHER } from '../../lib/persist/tickets.js';
import { openValue, sealValue, type StoredValue } from '../../lib/sleep/values.js';
import type { Runtime } from '../endpoint/runtime.js';
import { CLOCK_SKEW } from '../handover/store.js';
import { settle } from '../util/eventual.js';

/** How long the store, or a hook, may take to answer. */
const PATIENCE = 10_000;
/** A swap that seems to have failed may have landed, and only asking again can tell. */
const SWAP_RETRIES = 2;
const RETRY_DELAY = 1000;

/** What a key held when it was last read or written. A swap succeeds only if the key still holds these bytes. */
export interface Slot {
  readonly key: string;
  readonly bytes: Uint8Array | undefined;
}

/** A server's `sleep.store`, with the sealing of its values and a time limit on its calls. All its errors are `store_failed`. */
export class SealedStore {
  readonly #options: Sleep;
  readonly #crypto: CryptoProvider;
  readonly #runtime: Runtime;
  readonly #stopped: Observable<unknown>;

  /** Once `stopped` has emitted, calls that are under way go on with no timer. */
  constructor(options: Sleep, crypto: CryptoProvider, runtime: Runtime, stopped: Observable<unknown>) {
    this.#options = options;
    this.#crypto = crypto;
    this.#runtime = runtime;
    this.#stopped = stopped;
  }

  get(key: string): Observable<Slot> {
    return this.#call(() => this.#options.store.get(key)).pipe(
      map((answer: unknown) => {
        const bytes = answer ?? undefined;
        if (bytes === undefined || isBytes(bytes)) return { key, bytes };
        throw new DtlsError('store_failed', 'The sleep.store gave a value that is not a Uint8Array.');
      }),
    );
  }

  open({ key, bytes }: Slot): StoredValue | undefined {
    return bytes && openValue(this.#crypto, this.#options.keys, key, bytes);
  }

  /**
   * Like `open`, for a caller that is about to write. A value that does not open, as under a retired secret, is
   * ignored.
   */
  peek(slot: Slot): StoredValue | undefined {
    return attempt(() => this.open(slot));
  }

  /** Emits the slot as it now is, or `undefined` if the key has changed since `slot` was read. */
  swap({ key, bytes: expected }: Slot, value: StoredValue): Observable<Slot | undefined> {
    const { store, keys, lifetime } = this.#options;
    return defer(() => {
      const bytes = sealValue(this.#crypto, keys[0], key, value);
      return this.#call(() => store.swap(key, expected, bytes, lifetime + CLOCK_SKEW)).pipe(
        retry({
          count: SWAP_RETRIES,
          delay: (error: unknown) => this.wait(RETRY_DELAY).pipe(throwIfEmpty(() => error)),
        }),
        map((isSwapped: unknown) => (isSwapped === true ? { key, bytes } : undefined)),
      );
    });
  }

  /** Emits after `delay`, or only completes if the server stops first. */
  wait(delay: number): Observable<unknown> {
    return timer(delay, this.#runtime.scheduler).pipe(takeUntil(this.#stopped));
  }

  /** Takes the first value, and errors with `code` if there is none in time. */
  inTime<T>(code: 'store_failed' | 'timeout', what: string): MonoTypeOperatorFunction<T> {
    const tooSlow = (): never => {
      throw new DtlsError(code, `${what} did not answer within ${PATIENCE} ms.`);
    };
    return (answer) => merge(answer, this.wait(PATIENCE).pipe(map(tooSlow))).pipe(take(1));
  }

  #call<T>(call: () => Eventual<T>): Observable<T | undefined> {
    return defer(() => settle(this.#crypto.prepare?.(TICKET_CIPHER))).pipe(
      switchMap(() => settle(call())),
      catchError((cause) => {
        throw new DtlsError('store_failed', `The sleep.store failed: ${messageOf(cause)}`, { cause });
      }),
      this.inTime('store_failed', 'The sleep.store'),
    );
  }
}
