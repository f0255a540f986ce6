import { binaryToBytes, EMPTY, equalBytes } from '../bytes.js';
import { DtlsError } from '../errors.js';
import type { Context } from '../handshake/context.js';
import { type Extensions, findExtension, renegotiationInfo } from '../handshake/extensions.js';
import type { Side } from '../handshake/machine.js';

/** RFC 5746 §3.3. */
export const RENEGOTIATION_INFO_SCSV = 0x00ff;

/** What `sender` puts in its renegotiation_info: nothing at first, later the last Finished values (RFC 5746 §3.2). */
export function renegotiatedConnection({ previous }: Context, sender: Side): Uint8Array {
  if (!previous?.binding) return EMPTY;
  const both = binaryToBytes(previous.binding.verifyData);
  return sender === 'client' ? both.subarray(0, both.length / 2) : both;
}

/** Whether the peer signals RFC 5746. In a renegotiation it must, and with the extension (§3.5, §3.7). */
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
