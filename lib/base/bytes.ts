import { equalBytes as equal } from '@noble/ciphers/utils.js';
import { concatBytes as concat, bytesToHex as toHex } from '@noble/hashes/utils.js';

export { hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';

export const EMPTY: Uint8Array = new Uint8Array(0);

/** A copy that holds on to nothing else. `slice` will not do, since on a Node `Buffer` it gives a view. */
export function copyBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes);
}

/** A view, or a copy if that is cheaper: V8 keeps up to 64 bytes on its heap, and must move them out for a view. */
export function partOf(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return bytes.length > 64 ? bytes.subarray(start, end) : bytes.slice(start, end);
}

export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === ('Uint8Array' as string);
}

/** noble refuses a Buffer of another realm, which is what Node gives to a test under jsdom. */
const ofThisRealm = (bytes: Uint8Array): Uint8Array =>
  !((bytes as unknown) instanceof Uint8Array) && isBytes(bytes) ? copyBytes(bytes) : bytes;

/** Takes the same time wherever two inputs of one length differ. */
export const equalBytes = (a: Uint8Array, b: Uint8Array): boolean => equal(ofThisRealm(a), ofThisRealm(b));

export const concatBytes = (...parts: Uint8Array[]): Uint8Array<ArrayBuffer> =>
  concat(...parts.map(ofThisRealm));

export const bytesToHex = (bytes: Uint8Array): string => toHex(ofThisRealm(bytes));

const STRICT_UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The text that the bytes spell, or `undefined` if they are not UTF-8. No two inputs give the same text. */
export function utf8Text(bytes: Uint8Array): string | undefined {
  try {
    return STRICT_UTF8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Views of at most `size` bytes each. There are none for no bytes. */
export function piecesOf(bytes: Uint8Array, size: number): Uint8Array[] {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += size) pieces.push(bytes.subarray(at, at + size));
  return pieces;
}

/**
 * Makes a string of one character a byte. A few bytes that are kept for long take a fifth of the memory in this form.
 */
export function bytesToBinary(bytes: Uint8Array): string {
  // A call takes only so many arguments.
  if (bytes.length > 8192) return piecesOf(bytes, 8192).map(bytesToBinary).join('');
  return Reflect.apply(String.fromCharCode, undefined, bytes) as string;
}

export function binaryToBytes(text: string, bytes: Uint8Array = new Uint8Array(text.length)): Uint8Array {
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
