import type { AsnType } from 'asn1js';
import type { Library } from './library.js';

export const BIT_STRING = 0x03;
export const IA5_STRING = 0x16;
export const SEQUENCE = 0x30;

type Bytes = Uint8Array | ArrayBuffer;

/** Parses exactly one ASN.1 value, into views of `bytes`. Throws plain errors, as `decode` does. */
export function parseTree({ asn1 }: Library, bytes: Bytes): AsnType {
  const { offset, result } = asn1.fromBER(bytes, {
    copyInput: false,
    parseEmbedded: false,
    requireFullInput: true,
  });
  if (offset < 0) throw new Error(result.error);
  return result;
}

export function childrenOf({ asn1 }: Library, node: AsnType | undefined): AsnType[] {
  return node instanceof asn1.Constructed ? node.valueBlock.value : [];
}

/** Reads `bytes` as the schema `type`. They may be absent, as the parameters of an algorithm may. */
export function decode<T>(library: Library, bytes: Bytes | null | undefined, type: new () => T): T {
  if (!bytes) throw new Error('A value is missing');
  return library.schema.AsnParser.fromASN<T>(parseTree(library, bytes), type);
}

export function encode({ schema }: Library, value: object): Uint8Array {
  return new Uint8Array(schema.AsnConvert.serialize(value));
}

/** Whether the node has this tag, and a true length in the one form that DER allows (X.690 §10.1). */
export function hasDerHeader(
  { valueBeforeDecodeView, blockLength, lenBlock }: AsnType,
  tag: number,
): boolean {
  if (valueBeforeDecodeView[0] !== tag) return false;
  const { length } = lenBlock;
  const lengthSize = length < 0x80 ? 1 : 1 + Math.ceil(length.toString(16).length / 2);
  return lenBlock.blockLength === lengthSize && blockLength === 1 + lengthSize + length;
}

/** The result of `read`, or `undefined` if it throws. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
