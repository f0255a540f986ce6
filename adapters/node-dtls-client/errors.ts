import { DtlsError } from '../../index.js';

/**
 * The error for the `error` event. Programs tell a silent server from a wrong key by matching the message, so those two
 * have the words that they look for, and the explanation is in `cause`. The system's errors go on as they are.
 */
export function asProgramsExpect(error: unknown): unknown {
  if (!(error instanceof DtlsError)) return error;
  if (error.code === 'timeout') return new Error('The DTLS handshake timed out', { cause: error });
  if (error.code === 'alert_received' && error.alert !== 'close_notify') {
    return new Error(`received fatal alert: ${String(error.alert)}`, { cause: error });
  }
  return error.code === 'transport_failed' ? (error.cause ?? error) : error;
}
