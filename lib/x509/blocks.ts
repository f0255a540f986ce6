import { hexToBytes } from '@noble/hashes/utils.js';
import { isBytes } from '../bytes.js';
import { DtlsError } from '../errors.js';
import { decodeText } from '../text.js';
import { attempt, childrenOf, SEQUENCE } from './der.js';
import type { Library } from './library.js';

/** One object from a file of keys and certificates. */
export interface Block {
  /** The option that it came from, as in `cert[1]`. */
  readonly option: string;
  /** Its PEM label (RFC 7468), or for DER the label that it would have. */
  readonly label: string;
  readonly der: Uint8Array;
  /** The DEK-Info of a traditionally encrypted key (RFC 1421 §4.6.1.3). */
  readonly encryption?: { readonly cipher: string; readonly iv: Uint8Array };
}

const DEK_INFO = /^\s*Proc-Type:\s*4,\s*ENCRYPTED\s*DEK-Info:\s*([\w-]{1,32}),\s*((?:[\da-f]{16}){1,2})/i;

/** DER has no label, but the tags of its fields tell these structures apart. */
const LABELS_BY_TAGS: readonly (readonly [RegExp, string])[] = [
  [/^30 30 3$/, 'CERTIFICATE'],
  [/^2 30 4/, 'PRIVATE KEY'],
  [/^30 4$/, 'ENCRYPTED PRIVATE KEY'],
  [/^2 4/, 'EC PRIVATE KEY'],
  [/^2( 2){8}/, 'RSA PRIVATE KEY'],
  [/^30 3$/, 'PUBLIC KEY'],
  [/^2 2$/, 'RSA PUBLIC KEY'],
  [/^2 30( 30)?$/, 'PKCS12'],
  [/^6 a0$/, 'PKCS7'],
];

/** `problem` never quotes the input, any part of which may be secret. */
export function badCredential(option: string, problem: string): DtlsError {
  return new DtlsError('invalid_credential', `Option "${option}" ${problem}.`);
}

/** Finds at least one block in PEM or DER, or in the base64 of either. */
export function readBlocks(library: Library, option: string, input: unknown): Block[] {
  if (typeof input !== 'string' && !isBytes(input)) {
    throw badCredential(option, 'must be PEM or DER, as a string or a Uint8Array');
  }
  const blocks = findBlocks(library, option, input);
  if (blocks.length > 0) return blocks;

  const text = decodeText(input).trim();
  const unwrapped = attempt(() => findBlocks(library, option, fromBase64(text))) ?? [];
  if (unwrapped.length > 0) return unwrapped;
  throw badCredential(option, diagnose(text, typeof input === 'string'));
}

function findBlocks(library: Library, option: string, input: string | Uint8Array): Block[] {
  const blocks = typeof input === 'string' ? undefined : attempt(() => derBlocks(library, option, input));
  return blocks ?? pemBlocks(option, decodeText(input));
}

function derBlocks(library: Library, option: string, bytes: Uint8Array): Block[] | undefined {
  const blocks: Block[] = [];
  let rest = bytes;
  while (rest[0] === SEQUENCE) {
    const { offset, result } = library.asn1.fromBER(rest);
    if (offset <= 0) return undefined;
    const fields = childrenOf(library, result);
    const tags = fields.map((field) => field.valueBeforeDecodeView[0]?.toString(16)).join(' ');
    const label = LABELS_BY_TAGS.find(([pattern]) => pattern.test(tags))?.[1];
    if (label === undefined) return undefined;
    // A request looks like a certificate, but signs four fields where a certificate signs at least six.
    const isRequest = label === 'CERTIFICATE' && childrenOf(library, fields[0]).length <= 4;
    blocks.push({ option, label: isRequest ? 'CERTIFICATE REQUEST' : label, der: rest.subarray(0, offset) });
    rest = rest.subarray(offset);
  }
  // An editor or a C string may have added a line end or a NUL.
  return blocks.length > 0 && rest.every((byte) => byte <= 0x20) ? blocks : undefined;
}

function pemBlocks(option: string, file: string): Block[] {
  // Environment variables spell line ends as \n. NULs are what is left of UTF-16 that was read as UTF-8.
  const text = file
    .replaceAll('\0', '')
    .replace(/\\{1,2}[nrt]/g, '\n')
    .replace(/[^\S\n]/g, ' ');
  return text
    .split(/(?=-----BEGIN )/)
    .filter((part) => part.startsWith('-----BEGIN '))
    .map((part, index) => {
      const damaged = (how: string) =>
        badCredential(option, `has ${how} PEM block ${index + 1}. Copy it again, whole`);
      const [, label, body] = /^-----BEGIN ([A-Z\d .]+)-----(.*?)-----END \1-----/s.exec(part) ?? [];
      if (label === undefined || body === undefined) throw damaged('no matching END line for');
      const der = attempt(() => fromBase64(body.replace(DEK_INFO, '')));
      if (der === undefined) throw damaged('text that is not base64 in');
      const [, cipher, iv] = DEK_INFO.exec(body) ?? [];
      return { option, label, der, ...(cipher && iv && { encryption: { cipher, iv: hexToBytes(iv) } }) };
    });
}

function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text.replace(/\s/g, '')), (char) => char.charCodeAt(0));
}

function diagnose(text: string, isString: boolean): string {
  if (text === '') return 'is empty. Check the file or variable that it comes from';
  if (/^(ssh-|ecdsa-sha2-|PuTTY-|---- BEGIN SSH2)/.test(text)) {
    return 'holds an SSH key. Convert it to PEM first, as with: ssh-keygen -m PKCS8';
  }
  if (text.startsWith('{')) {
    return 'holds JSON. Pass PEM or DER; a JWK has to be exported as PKCS#8 or SPKI first';
  }
  if (/\b(BEGIN|END) [A-Z]/.test(text)) {
    return 'has no whole BEGIN line. Check that it is there, with five plain hyphens at each end';
  }
  if (/[^\P{Cc}\n\t]|\uFFFD/u.test(text)) {
    return isString
      ? 'holds binary data that was read as text. Read the file without an encoding'
      : 'is neither PEM nor whole DER. Check that it is the right file, and not cut short';
  }
  if (/^[^\n]{0,255}([/\\][^\n]{0,255}|\.\w{1,8})$/.test(text)) {
    return 'looks like a file path. Pass the contents of the file';
  }
  return 'is neither PEM nor DER. Pass the contents of a file that has a -----BEGIN line';
}
