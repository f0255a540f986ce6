import type { Address } from './address.js';
import { DtlsError, messageOf } from './errors.js';
import { type Eventual, type Task, wait } from './task.js';

/** What a hook is told of the handshake that calls it. */
export interface HookContext {
  /** The peer's address. */
  readonly address: Address;
  /** The name that the client sent with SNI. */
  readonly servername: string | undefined;
}

function hookFailed(option: string, cause: unknown): DtlsError {
  return new DtlsError('hook_failed', `The ${option} hook failed: ${messageOf(cause)}`, { cause });
}

/** Runs the user's hook. If it throws or rejects, that fails this handshake and no other. */
export function* callHook<T>(option: string, call: () => Eventual<T>): Task<T> {
  try {
    return yield* wait(call());
  } catch (cause) {
    throw hookFailed(option, cause);
  }
}

/** Like `callHook`, for a hook that must answer at once. */
export function callSyncHook<T>(option: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    throw hookFailed(option, cause);
  }
}
