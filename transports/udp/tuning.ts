import { DtlsError } from '../../lib/base/errors.js';
import { libcrypto } from '../../lib/foreign/libcrypto.js';
import { type Tuned, tuned } from '../../lib/foreign/tuning.js';
import { loadLibc } from './libc.js';
import { selfTest } from './self-test.js';

/** Whether the tuned path can be used. If it cannot, `reason` is a sentence that says why. */
export type Tuning = { readonly isOn: true } | { readonly isOn: false; readonly reason: string };

function cannotTune(reason: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError('transport_failed', reason.charAt(0).toUpperCase() + reason.slice(1), details);
}

const sockets = tuned(() => {
  const libc = loadLibc(cannotTune);
  selfTest(cannotTune);
  return libc;
});

/** The path is on only if every part loads. */
const PARTS: readonly (() => Tuned<unknown>)[] = [sockets, libcrypto];

/**
 * Says whether listeners in this thread can take the tuned path, which reads and sends UDP in batches and protects
 * records by calling OpenSSL directly. The first call runs the self-test, unless a listener has done so.
 * `link.tuned` says whether one listener is on the path. `docs/reference/transports.md` says what the path needs
 * and how to switch it off.
 *
 * @example
 * const state = tuning();
 * if (!state.isOn) console.warn(state.reason);
 */
export function tuning(): Tuning {
  for (const load of PARTS) {
    const part = load();
    if ('reason' in part) return { isOn: false, reason: part.reason };
  }
  return { isOn: true };
}
