import { DtlsError } from '../../lib/base/errors.js';
import { libcrypto } from '../../lib/foreign/libcrypto.js';
import { type Tuned, tuned } from '../../lib/foreign/tuning.js';
import { loadLibc } from './libc.js';
import { selfTest } from './self-test.js';

/** Whether the tuned path can be used, and if not, why. */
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
 * Says whether `udpListen` takes the tuned path in this process, unless it is given `tuned: false`. That path reads
 * and sends in batches, and protects records through OpenSSL directly. It needs Node.js on Linux x64 or arm64 and the
 * optional package koffi, and `RXJS_DTLS_TUNED=0` switches it off. The first call runs its self-tests.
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
