import { catchError, map, merge, of, take, timer } from 'rxjs';
import { isBytes } from '../../lib/base/bytes.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import { isLaterFormat } from '../../lib/persist/saved-session.js';
import type { SessionStore } from '../../lib/persist/session-store.js';
import type { Eventual } from '../../lib/base/task.js';
import { memorySessionStore } from '../../stores/memory.js';
import { isPlain, settle } from '../util/eventual.js';
import type { Runtime } from './runtime.js';

/**
 * How long a handshake waits for the store, which is half of the default retransmission timer. Waiting longer would
 * cost more than a full handshake does.
 */
const PATIENCE = 500;

function problemWith(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (!isBytes(value)) return 'The session store gave a value that is not a Uint8Array.';
  return isLaterFormat(value) ? 'A saved session is in a format from a later release.' : undefined;
}

/** Wraps a store so that it never throws, fails or stalls a handshake. Its faults go to the diagnostics. */
export function guardStore(runtime: Runtime, store: SessionStore = memorySessionStore()): SessionStore {
  const report = (error: unknown): void => runtime.storeFault(asDtlsError(error, 'store_failed'));

  function call<T>(method: () => Eventual<T>): Eventual<T | undefined> {
    try {
      return method();
    } catch (error) {
      report(error);
      return undefined;
    }
  }

  function write(method: () => Eventual<unknown>): void {
    const result = call(method);
    if (!isPlain(result)) settle(result).subscribe({ error: report });
  }

  /** Reports a value that cannot be used, since nothing else would tell the user why no session resumes. */
  function checked<T>(value: T): T {
    const problem = problemWith(value);
    if (problem) report(new DtlsError('store_failed', problem));
    return value;
  }

  function tooSlow(): never {
    throw new DtlsError('store_failed', `The session store did not answer within ${PATIENCE} ms.`);
  }

  return {
    get(key) {
      const result = call(() => store.get(key));
      if (isPlain(result)) return checked(result);
      return merge(settle(result), timer(PATIENCE, runtime.scheduler).pipe(map(tooSlow))).pipe(
        take(1),
        map(checked),
        catchError((error) => {
          report(error);
          return of(undefined);
        }),
      );
    },
    set: (key, value, lifetime) => write(() => store.set(key, value, lifetime)),
    delete: (key) => write(() => store.delete(key)),
  };
}
