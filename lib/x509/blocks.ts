import { isBytes } from '../base/bytes.js';
import { listOf } from '../base/check.js';
import { DtlsError } from '../base/errors.js';
import { decodeText } from '../base/text.js';
import { sizeOfCrl } from './crl.js';
import { attempt, childrenOf, SEQUENCE } from './der.js';
import type { Library } from './library.js';
import { fromBase64, type PemBlock, type PemFlaw, readPem, splitPem } from './pem.js';
import type { Omission } from './toolkit.js';

/** One object from a file of keys and certificates. One in DER has the label that it would have in PEM. */
export interface Block extends PemBlock {
  /** The option that it came from, as in `cert[1]`. */
  readonly option: string;
  /** Its place in the file, from 1. */
  readonly number: number;
}

export interface KeyFile {
  readonly blocks: Block[];
  readonly omissions: Omission[];
}

const MAX_BLOCKS = 50_000;
/** For all but `ca`. The largest key that is supported has 7 KB. */
const MAX_MIB = 1;

export const COPY_AGAIN = 'Copy it again, whole';

const FLAWS: Readonly<Record<PemFlaw, Omit<Omission, 'option'>>> = {
  unended: { what: 'has no matching END line for', advice: COPY_AGAIN, isDamage: true },
  not_base64: { what: 'has text that is not base64 in', advice: COPY_AGAIN, isDamage: true },
  commented_out: { what: 'has commented out', advice: 'Delete the block, or the comment marks' },
};

const REMNANT = {
  what: 'has what looks like a certificate or key outside its PEM blocks',
  advice: 'Give each a whole BEGIN and END line',
};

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

export function refusal({ option, what, advice }: Omission): DtlsError {
  return badCredential(option, `${what}. ${advice}`);
}

/** Reading takes many times the input's size in memory, so this comes first. A list counts as a whole. */
export function checkSize(option: string, input: unknown, maxMib = MAX_MIB): void {
  const sizeOf = (item: unknown) => (typeof item === 'string' || isBytes(item) ? item.length : 0);
  if (listOf(input).reduce<number>((sum, item) => sum + sizeOf(item), 0) <= maxMib * 2 ** 20) return;
  throw badCredential(option, `is larger than ${maxMib} MiB. Check that it is the right file`);
}

/** One file, or a list of them. */
export function readFiles(library: Library, option: string, input: unknown): KeyFile[] {
  if (!Array.isArray(input)) return [readFile(library, option, input)];
  if (input.length === 0) throw badCredential(option, 'is an empty list. Pass at least one certificate');
  return Array.from(input, (item, index) => readFile(library, `${option}[${index}]`, item));
}

/** Throws for a file that is damaged, or has no block. */
export function intact(file: KeyFile): KeyFile {
  const fatal = file.omissions.find(({ isDamage }) => isDamage ?? file.blocks.length === 0);
  if (fatal) throw refusal(fatal);
  return file;
}

/** Reads PEM or DER, or the base64 of either. Throws if the input is none of these. */
export function readFile(library: Library, option: string, input: unknown): KeyFile {
  if (typeof input !== 'string' && !isBytes(input)) {
    throw badCredential(option, 'must be PEM or DER, as a string or a Uint8Array');
  }
  const file = findBlocks(library, option, input);
  if (file) return file;

  const text = decodeText(input).trim();
  const unwrapped = attempt(() => findBlocks(library, option, fromBase64(text)));
  if (unwrapped) return unwrapped;
  throw badCredential(option, diagnose(text, typeof input === 'string'));
}

function findBlocks(library: Library, option: string, input: string | Uint8Array): KeyFile | undefined {
  const der = typeof input === 'string' ? undefined : attempt(() => derBlocks(library, input));
  const parts = der ? [] : splitPem(input, MAX_BLOCKS + 1);
  if ((der?.length ?? parts.length - 1) > MAX_BLOCKS) {
    throw badCredential(option, `has more than ${MAX_BLOCKS} blocks`);
  }
  const { blocks, hasRemnant } = der ? { blocks: der, hasRemnant: false } : readPem(parts);
  if (blocks.length === 0) return undefined;

  const file: KeyFile = { blocks: [], omissions: hasRemnant ? [{ option, ...REMNANT }] : [] };
  for (const [index, block] of blocks.entries()) {
    const number = index + 1;
    if (typeof block !== 'string') file.blocks.push({ ...block, option, number });
    else file.omissions.push({ ...FLAWS[block], option, what: `${FLAWS[block].what} PEM block ${number}` });
  }
  return file;
}

function derBlocks(library: Library, bytes: Uint8Array): PemBlock[] | undefined {
  const blocks: PemBlock[] = [];
  let rest = bytes;
  while (rest[0] === SEQUENCE) {
    const block = firstDerBlock(library, rest);
    if (block === undefined) return undefined;
    blocks.push(block);
    rest = rest.subarray(block.der.length);
    if (blocks.length > MAX_BLOCKS) return blocks;
  }
  // An editor or a C string may have added a line end or a NUL.
  return blocks.length > 0 && rest.every((byte) => byte <= 0x20) ? blocks : undefined;
}

function firstDerBlock(library: Library, bytes: Uint8Array): PemBlock | undefined {
  const crlSize = sizeOfCrl(bytes);
  if (crlSize !== undefined) return { label: 'X509 CRL', der: bytes.subarray(0, crlSize) };
  const { offset, result } = library.asn1.fromBER(bytes, { copyInput: false, parseEmbedded: false });
  if (offset <= 0) return undefined;
  const fields = childrenOf(library, result);
  const tags = fields.map((field) => field.valueBeforeDecodeView[0]?.toString(16)).join(' ');
  const label = LABELS_BY_TAGS.find(([pattern]) => pattern.test(tags))?.[1];
  if (label === undefined) return undefined;
  // A request looks like a certificate, but signs four fields where a certificate signs at least six.
  const isRequest = label === 'CERTIFICATE' && childrenOf(library, fields[0]).length <= 4;
  return { label: isRequest ? 'CERTIFICATE REQUEST' : label, der: bytes.subarray(0, offset) };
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
