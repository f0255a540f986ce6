import { hexToBytes } from '@noble/hashes/utils.js';
import { attempt } from '../base/attempt.js';
import { binaryToBytes } from '../base/bytes.js';
import { decodeText } from '../base/text.js';

export interface PemBlock {
  /** RFC 7468. */
  readonly label: string;
  readonly der: Uint8Array;
  /** The DEK-Info of a traditionally encrypted key (RFC 1421 §4.6.1.3). */
  readonly encryption?: { readonly cipher: string; readonly iv: Uint8Array };
  /** The peers that a certificate's trust settings do not let it vouch for. */
  readonly distrusts?: readonly ('server' | 'client')[];
}

/** Why a part of a file gives no block. */
export type PemFlaw = 'unended' | 'not_base64' | 'commented_out';

const BEGIN = '-----BEGIN ';
const DEK_INFO = /^\s*Proc-Type:\s*4,\s*ENCRYPTED\s*DEK-Info:\s*([\w-]{1,32}),\s*((?:[\da-f]{16}){1,2})/i;
const COMMENT_MARK = /(^|\n)[ \uFFFD]*(#|\/\/|;)[#/; ]*$/;
/** An END line, or the start of a certificate: in base64, or in DER that was decoded as text. */
const REMNANT = /-END [A-Z]|\bMI[A-Za-z\d+/]{62}|0\uFFFD[^]{0,2}0\uFFFD/;

export function fromBase64(text: string): Uint8Array {
  return binaryToBytes(atob(text.replace(/\s/g, '')));
}

/** Returns the text before the first BEGIN line, and then the text after each of up to `limit` BEGIN lines. */
export function splitPem(input: string | Uint8Array, limit: number): string[] {
  // Environment variables spell line ends as \n. NULs are what is left of UTF-16 that was read as UTF-8.
  const split = (text: string) =>
    text
      .replaceAll('\0', '')
      .replace(/\\{1,2}[nrt]/g, '\n')
      .replace(/[^\S\n ]/g, ' ')
      .split(BEGIN, limit + 1);
  const parts = split(decodeText(input));
  if (typeof input === 'string' || !input.includes(0)) return parts;
  // Windows PowerShell appends UTF-16 to any file, and only this reading finds the blocks of both encodings.
  const mixed = split(decodeText(new TextDecoder().decode(input)));
  return mixed.length > parts.length ? mixed : parts;
}

/** `hasRemnant` says that the text around the blocks holds more than notes. */
export function readPem([head = '', ...parts]: string[]): {
  blocks: (PemBlock | PemFlaw)[];
  hasRemnant: boolean;
} {
  let before = head;
  let hasRemnant = REMNANT.test(head);
  const blocks = parts.map((part) => {
    const isCommentedOut = COMMENT_MARK.test(before.slice(-80));
    before = part;
    const [whole, label, body] = /^([A-Z\d .]+)-----(.*?)-----END \1-----/s.exec(part) ?? [];
    if (whole !== undefined) hasRemnant ||= REMNANT.test(part.slice(whole.length));
    if (isCommentedOut) return 'commented_out';
    if (label === undefined || body === undefined) return 'unended';
    const der = attempt(() => fromBase64(body.replace(DEK_INFO, '')));
    if (der === undefined) return 'not_base64';
    const [, cipher, iv] = DEK_INFO.exec(body) ?? [];
    return { label, der, ...(cipher && iv && { encryption: { cipher, iv: hexToBytes(iv) } }) };
  });
  return { blocks, hasRemnant };
}
