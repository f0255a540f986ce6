import { isBytes } from '../base/bytes.js';
import { checkInteger, invalidOption } from '../base/check.js';

/** RFC 5705. */
export interface Exporter {
  export(length: number, label: string, context: Uint8Array | undefined): Uint8Array;
}

/** The handshake's own labels, which an exporter must not be able to imitate (RFC 5705 §6, RFC 7627 §7). */
const RESERVED_LABELS =
  /^(client finished|server finished|master secret|extended master secret|key expansion)/;

export function checkExport(
  { length, label, context }: { length: number; label: string; context: Uint8Array | undefined },
  most: { length: number; label: number },
): void {
  checkInteger('length', length, 1, most.length);
  if (typeof label !== 'string' || !/^[\x20-\x7e]+$/.test(label) || RESERVED_LABELS.test(label)) {
    throw invalidOption('label', 'must be printable ASCII, and none of the labels of the handshake');
  }
  if (label.length > most.label) throw invalidOption('label', `must have at most ${most.label} characters`);
  if (context !== undefined && (!isBytes(context) || context.length > 0xffff)) {
    throw invalidOption('context', 'must be a Uint8Array of at most 65535 bytes');
  }
}
