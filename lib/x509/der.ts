import type { Time } from '@peculiar/asn1-x509';
import type { AsnType } from 'asn1js';
import type { Library } from './library.js';

export const BIT_STRING = 0x03;
export const IA5_STRING = 0x16;
export const SEQUENCE = 0x30;
/** `[0]`, around other elements. */
export const TAGGED_0 = 0xa0;

type Bytes = Uint8Array | ArrayBuffer;

/** The limit for a user's file, which may be a bundle of a system's roots. A peer's input keeps the parser's 10,000. */
export const FILE_LIMITS = { maxNodes: 100_000 };

/** Parses exactly one ASN.1 value, into views of `bytes`. Throws plain errors, as `decode` does. */
export function parseTree({ asn1 }: Library, bytes: Bytes, limits?: typeof FILE_LIMITS): AsnType {
  const { offset, result } = asn1.fromBER(bytes, {
    ...limits,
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

/** The first byte of a node, which is its whole tag wherever that is below 31. */
export function tagOf(node: AsnType | undefined): number | undefined {
  return node?.valueBeforeDecodeView[0];
}

export function oidOf({ asn1 }: Library, node: AsnType | undefined): string {
  if (node instanceof asn1.ObjectIdentifier) return node.getValue();
  throw new Error('An object identifier is missing');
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

export function timeOf(time: Time): number {
  const milliseconds = time.getTime().getTime();
  if (Number.isNaN(milliseconds)) throw new Error('Unreadable date');
  return milliseconds;
}
