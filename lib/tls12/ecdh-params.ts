import { DtlsError } from '../base/errors.js';
import type { Reader } from '../codec/reader.js';
import { struct, uint16, vector8 } from '../codec/writer.js';

const NAMED_CURVE = 3;

/** RFC 8422 §5.4. */
export interface EcdhParams {
  readonly group: number;
  readonly publicKey: Uint8Array;
}

export function readEcdhParams(reader: Reader): EcdhParams {
  if (reader.uint8() !== NAMED_CURVE) {
    throw new DtlsError('illegal_parameter', 'The server sent an explicit curve.');
  }
  return { group: reader.uint16(), publicKey: reader.vector8(1) };
}

export function encodeEcdhParams({ group, publicKey }: EcdhParams): Uint8Array {
  return struct(NAMED_CURVE, uint16(group), vector8(publicKey));
}
