import type { AsnType } from 'asn1js';
import { concatBytes, equalBytes } from '../../base/bytes.js';
import { childrenOf, FILE_LIMITS, oidOf, parseTree } from '../der.js';
import { algorithmOf, decryptSequence, readScheme } from '../encryption.js';
import type { Contents, Library, Unlock } from '../library.js';
import type { PemBlock } from '../pem.js';
import { macScheme } from './pkcs12-keys.js';

const ID_DATA = '1.2.840.113549.1.7.1';
const ID_ENCRYPTED_DATA = '1.2.840.113549.1.7.6';
const BAG_TYPES = '1.2.840.113549.1.12.10.1.';
/** Each decryption costs a key derivation. An archive needs one for its certificates, and one for each key. */
const MAX_DECRYPTIONS = 16;

const UNSUPPORTED = {
  what: 'holds a PKCS#12 archive whose protection is not supported, such as RC2',
  advice: 'Convert it with: openssl pkcs12 -legacy -noenc -in FILE -out NEW',
};

const LOCKED = { what: 'holds a PKCS#12 archive that needs a passphrase', advice: 'Set option "passphrase"' };
const WRONG_PASSPHRASE = {
  what: 'holds a PKCS#12 archive that option "passphrase" does not open',
  advice: 'Check the passphrase, also for a stray line end',
};

class UnsupportedProtection extends Error {}
class WrongPassphrase extends Error {}

/** Decrypts a part of the archive, given its AlgorithmIdentifier and its ciphertext. */
type Open = (scheme: AsnType | undefined, ciphertext: AsnType | undefined) => Uint8Array;

/** The keys, certificates and CRLs of an archive that a passphrase protects (RFC 7292 §4). */
export function openPkcs12(library: Library, der: Uint8Array, { passphrase }: Unlock): Contents {
  try {
    const [, authSafe, macData] = fieldsOf(library, der);
    const { type, content } = contentOf(library, authSafe);
    if (type !== ID_DATA) throw new UnsupportedProtection();
    const safes = octetsOf(library, content);
    const open = opener(library, checkMac(library, macData, safes, passphrase ?? ''));
    return fieldsOf(library, safes)
      .flatMap((safe) => fieldsOf(library, openSafe(library, safe, open)))
      .flatMap((bag) => openBag(library, bag, open));
  } catch (error) {
    if (error instanceof UnsupportedProtection) return UNSUPPORTED;
    if (error instanceof WrongPassphrase) return passphrase === undefined ? LOCKED : WRONG_PASSPHRASE;
    throw error;
  }
}

/** Returns the passphrase in the form that made the MAC: some writers take an empty one for none at all. */
function checkMac(
  library: Library,
  macData: AsnType | undefined,
  safes: Uint8Array,
  passphrase: string,
): string | undefined {
  if (macData === undefined) return passphrase;
  const [digestInfo, ...cost] = childrenOf(library, macData);
  const [algorithm, digest] = childrenOf(library, digestInfo);
  const mac = macScheme(library, oidOf(library, childrenOf(library, algorithm)[0]), cost);
  if (!mac) throw new UnsupportedProtection();
  for (const form of passphrase === '' ? ['', undefined] : [passphrase]) {
    if (equalBytes(mac(safes, form), octetsOf(library, digest))) return form;
  }
  throw new WrongPassphrase();
}

function opener(library: Library, passphrase: string | undefined): Open {
  let count = 0;
  return (scheme, ciphertext) => {
    const decrypt = scheme && readScheme(library, algorithmOf(library, scheme));
    if (!decrypt || ++count > MAX_DECRYPTIONS) throw new UnsupportedProtection();
    const plaintext = decryptSequence(library, decrypt, octetsOf(library, ciphertext), passphrase);
    if (!plaintext) throw new WrongPassphrase();
    return plaintext;
  };
}

/** §4.1, with the EncryptedData of RFC 5652 §8. */
function openSafe(library: Library, safe: AsnType, open: Open): Uint8Array {
  const { type, content } = contentOf(library, safe);
  if (type === ID_DATA) return octetsOf(library, content);
  if (type !== ID_ENCRYPTED_DATA) throw new UnsupportedProtection();
  const [, scheme, ciphertext] = childrenOf(library, childrenOf(library, content)[1]);
  return open(scheme, ciphertext);
}

/** §4.2. Other types of bag are passed over, as §5.2 asks. */
function openBag(library: Library, bag: AsnType, open: Open): PemBlock | PemBlock[] {
  const { type, content } = contentOf(library, bag);
  switch (type) {
    case `${BAG_TYPES}1`:
      return { label: 'PRIVATE KEY', der: content.valueBeforeDecodeView };
    case `${BAG_TYPES}2`: {
      const [scheme, ciphertext] = childrenOf(library, content);
      return { label: 'PRIVATE KEY', der: open(scheme, ciphertext) };
    }
    case `${BAG_TYPES}3`:
      return { label: 'CERTIFICATE', der: octetsOf(library, contentOf(library, content).content) };
    case `${BAG_TYPES}4`:
      return { label: 'X509 CRL', der: octetsOf(library, contentOf(library, content).content) };
    case `${BAG_TYPES}6`:
      return childrenOf(library, content).flatMap((inner) => openBag(library, inner, open));
    default:
      return [];
  }
}

function fieldsOf(library: Library, bytes: Uint8Array): AsnType[] {
  return childrenOf(library, parseTree(library, bytes, FILE_LIMITS));
}

/** A ContentInfo, a bag and the value of a bag are each an identifier, and then one value under a tag. */
function contentOf(library: Library, node: AsnType | undefined): { type: string; content: AsnType } {
  const [type, tagged] = childrenOf(library, node);
  const [content] = childrenOf(library, tagged);
  if (content === undefined) throw new Error('No content');
  return { type: oidOf(library, type), content };
}

/** The bytes of a string under any tag. An archive is BER, which may cut a string into pieces. */
function octetsOf(library: Library, node: AsnType | undefined): Uint8Array {
  if (node === undefined) throw new Error('No string');
  const block = node.valueBlock as { value?: AsnType[] };
  if (node.idBlock.isConstructed) {
    return concatBytes(...(block.value ?? []).map((piece) => octetsOf(library, piece)));
  }
  return node.valueBeforeDecodeView.subarray(node.idBlock.blockLength + node.lenBlock.blockLength);
}
