import { DtlsError, messageOf } from '../base/errors.js';
import type { Exporter } from '../crypto/exporter.js';

/** The endpoint-pair shared secret of RFC 6083 §4.8. */
export function sctpAuthKey(exporter: Exporter): Uint8Array {
  try {
    return exporter.export(64, 'EXPORTER_DTLS_OVER_SCTP', undefined);
  } catch (cause) {
    const problem = `SCTP needs an exported key. ${messageOf(cause)}`;
    throw new DtlsError('exporter_unavailable', problem, { cause, alert: 'handshake_failure' });
  }
}
