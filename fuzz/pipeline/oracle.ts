import assert from 'node:assert/strict';
import { timeoutProvider } from 'rxjs/internal/scheduler/timeoutProvider';
import { DtlsError, type ErrorCode } from '../../lib/base/errors.js';
import type { Endpoint } from '../../spec/support/world.js';

/** These blame the caller or the library, so no peer may be able to cause them. */
const OUR_FAULTS: readonly ErrorCode[] = [
  'internal_error',
  'invalid_option',
  'invalid_credential',
  'hook_failed',
  'store_failed',
  'transport_failed',
];

export function checkError(error: unknown): void {
  if (!(error instanceof DtlsError) || OUR_FAULTS.includes(error.code)) throw error;
}

export function checkErrors({ error, events, diagnostics }: Endpoint): void {
  for (const one of [{ error }, ...events, ...diagnostics]) {
    if (one.error !== undefined) checkError(one.error);
  }
}

export function checkIdle({ counts: { handshakes, sessions } }: Endpoint): void {
  assert.deepEqual({ handshakes, sessions }, { handshakes: 0, sessions: 0 });
}

/** RxJS throws an error that nobody handles from a timer. Here it is thrown once `scene` is over. */
export function withUnhandledErrors<T>(scene: () => T): T {
  const reports: (() => void)[] = [];
  timeoutProvider.delegate = { setTimeout: (report) => reports.push(report), clearTimeout: () => undefined };
  try {
    return scene();
  } finally {
    timeoutProvider.delegate = undefined;
    reports[0]?.();
  }
}
