import { attempt } from '../base/attempt.js';
import { isBytes } from '../base/bytes.js';
import { decodeText } from '../base/text.js';
import { badCredential, COPY_AGAIN, type KeyFile } from './blocks.js';
import { unpack } from './containers.js';
import { sizeOfCrl } from './crl.js';
import { childrenOf, FILE_LIMITS, SEQUENCE } from './der.js';
import { jwkBlock } from './jwk.js';
import type { Library, Unlock } from './library.js';
import { fromBase64, type PemBlock, type PemFlaw, readPem, splitPem } from './pem.js';
import type { Omission } from './toolkit.js';

type Found = ReturnType<typeof readPem>;

const MAX_BLOCKS = 50_000;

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

/** One file, or a list of them. */
export function readFiles(library: Library, option: string, input: unknown, unlock?: Unlock): KeyFile[] {
  if (!Array.isArray(input)) return [readFile(library, option, input, unlock)];
  if (input.length === 0) throw badCredential(option, 'is an empty list. Pass at least one certificate');
  return Array.from(input, (item, index) => readFile(library, `${option}[${index}]`, item, unlock));
}

/** Reads PEM, DER or a JWK, or the base64 of PEM or DER, and opens what they wrap. Throws for any other input. */
export function readFile(library: Library, option: string, input: unknown, unlock?: Unlock): KeyFile {
  if (typeof input !== 'string' && !isBytes(input)) {
    throw badCredential(option, 'must be PEM or DER, as a string or a Uint8Array');
  }
  const { blocks, hasRemnant } = findBlocks(library, option, input) ?? fromText(library, option, input);
  const file: KeyFile = { blocks: [], omissions: hasRemnant ? [{ option, ...REMNANT }] : [] };
  for (const [index, block] of blocks.entries()) {
    const number = index + 1;
    if (typeof block === 'string') {
      file.omissions.push({ ...FLAWS[block], option, what: `${FLAWS[block].what} PEM block ${number}` });
      continue;
    }
    const contents = unpack(library, block, unlock);
    if (Array.isArray(contents)) for (const one of contents) file.blocks.push({ ...one, option, number });
    else file.omissions.push({ ...contents, option, what: `${contents.what} (block ${number})` });
  }
  return file;
}

function findBlocks(library: Library, option: string, input: string | Uint8Array): Found | undefined {
  const der = typeof input === 'string' ? undefined : attempt(() => derBlocks(library, input));
  const parts = der ? [] : splitPem(input, MAX_BLOCKS + 1);
  if ((der?.length ?? parts.length - 1) > MAX_BLOCKS) {
    throw badCredential(option, `has more than ${MAX_BLOCKS} blocks`);
  }
  const found = der ? { blocks: der, hasRemnant: false } : readPem(parts);
  return found.blocks.length > 0 ? found : undefined;
}

/** The forms that have no BEGIN line. */
function fromText(library: Library, option: string, input: string | Uint8Array): Found {
  const text = decodeText(input).trim();
  const single = text.startsWith('{')
    ? jwkBlock(
        library,
        option,
        attempt(() => JSON.parse(text) as unknown),
      )
    : attempt(() => library.node?.sshPublicKey(text));
  if (single) return { blocks: [single], hasRemnant: false };
  const unwrapped = attempt(() => findBlocks(library, option, fromBase64(text)));
  if (unwrapped) return unwrapped;
  throw badCredential(option, diagnose(text, typeof input === 'string'));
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
  const { offset, result } = library.asn1.fromBER(bytes, {
    copyInput: false,
    parseEmbedded: false,
    ...FILE_LIMITS,
  });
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
  if (/^(ssh-|ecdsa-sha2-)/.test(text)) {
    return 'holds an SSH public key. Unless it is Ed25519, convert it with: ssh-keygen -e -m PKCS8 -f FILE';
  }
  if (/^(PuTTY-|---- BEGIN SSH2)/.test(text)) return 'holds an SSH key. Export it in the format of OpenSSH';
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
