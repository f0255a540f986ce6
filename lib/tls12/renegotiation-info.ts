import { binaryToBytes, EMPTY } from '../base/bytes.js';
import type { Context } from '../handshake/context.js';
import type { Side } from '../handshake/side.js';

/** RFC 5746 §3.3. */
export const RENEGOTIATION_INFO_SCSV = 0x00ff;

/** What `sender` puts in its renegotiation_info: nothing at first, later the last Finished values (RFC 5746 §3.2). */
export function renegotiatedConnection({ previous }: Context, sender: Side): Uint8Array {
  if (!previous?.renegotiationState) return EMPTY;
  const both = binaryToBytes(previous.renegotiationState.verifyData);
  return sender === 'client' ? both.subarray(0, both.length / 2) : both;
}
