import { equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Context } from '../handshake/context.js';
import type { Side } from '../handshake/side.js';
import { type Extensions, findExtension, renegotiationInfo } from '../messages/extensions.js';
import { renegotiatedConnection } from './renegotiation-info.js';

/**
 * Returns whether the peer signals secure renegotiation. In a renegotiation the peer must do so, and by the extension,
 * not the SCSV (RFC 5746 §3.5, §3.7).
 */
export function checkRenegotiationInfo(
  context: Context,
  sender: Side,
  extensions: Extensions,
  hasScsv = false,
): boolean {
  const info = findExtension(extensions, renegotiationInfo);
  const isRight =
    info === undefined ? !context.previous : equalBytes(info, renegotiatedConnection(context, sender));
  if (isRight && !(hasScsv && context.previous)) return info !== undefined || hasScsv;
  const problem = context.previous
    ? 'The peer did not bind its renegotiation to this session'
    : 'The peer takes this first handshake for a renegotiation';
  throw new DtlsError('bad_renegotiation_info', `${problem} (RFC 5746).`);
}
