import type { AsnType } from 'asn1js';
import { COPY_AGAIN } from './blocks.js';
import { childrenOf, FILE_LIMITS, oidOf, parseTree, SEQUENCE, TAGGED_0, tagOf } from './der.js';
import type { Contents, Library, Unlock } from './library.js';
import { ANY_PURPOSE, KEY_PURPOSES } from './path-rules.js';
import type { PemBlock } from './pem.js';

const ID_SIGNED_DATA = '1.2.840.113549.1.7.2';
const TAGGED_1 = 0xa1;

/** `undefined` leaves the block as it is, for its option to refuse with a way to convert it. */
type Open = (library: Library, der: Uint8Array, unlock: Unlock | undefined) => Contents | undefined;

const CONTAINERS: Readonly<Record<string, readonly [name: string, open: Open]>> = {
  PKCS7: ['PKCS#7 bundle', openPkcs7],
  CMS: ['PKCS#7 bundle', openPkcs7],
  // Opening an archive can take minutes, so that is done only for our own key, and never for a CRL from elsewhere.
  PKCS12: [
    'PKCS#12 archive',
    (library, der, unlock) => unlock && library.node?.openPkcs12(library, der, unlock),
  ],
  'TRUSTED CERTIFICATE': ['certificate with trust settings', openTrusted],
  'OPENSSH PRIVATE KEY': ['OpenSSH key', (library, der) => library.node?.openSshKey(der)],
};

/** The keys and certificates in a block. For most, that is the block itself. */
export function unpack(library: Library, block: PemBlock, unlock: Unlock | undefined): Contents {
  const container = CONTAINERS[block.label];
  if (!container) return [block];
  const [name, open] = container;
  try {
    const contents = open(library, block.der, unlock) ?? [block];
    if (!Array.isArray(contents) || contents.length > 0) return contents;
    return { what: `holds an empty ${name}`, advice: 'Export it again, with its certificates' };
  } catch {
    return { what: `holds a damaged ${name}`, advice: COPY_AGAIN };
  }
}

/** The certificates and CRLs of a SignedData (RFC 5652 §5.1). Such a bundle has no signer. */
function openPkcs7(library: Library, der: Uint8Array): PemBlock[] {
  const [type, content] = childrenOf(library, parseTree(library, der, FILE_LIMITS));
  if (oidOf(library, type) !== ID_SIGNED_DATA) throw new Error('No SignedData');
  const fields = childrenOf(library, childrenOf(library, content)[0]);
  const listed = (tag: number, label: string) =>
    childrenOf(library, fieldOf(fields, tag)).map((node) => ({ label, der: node.valueBeforeDecodeView }));
  return [...listed(TAGGED_0, 'CERTIFICATE'), ...listed(TAGGED_1, 'X509 CRL')];
}

/** OpenSSL's own format: a certificate, and then the purposes that it is trusted for and those that it is not. */
function openTrusted(library: Library, bytes: Uint8Array): PemBlock[] {
  const { offset } = library.asn1.fromBER(bytes, { copyInput: false, parseEmbedded: false });
  if (offset <= 0) throw new Error('No certificate');
  const rest = bytes.subarray(offset);
  const settings = rest.length > 0 ? childrenOf(library, parseTree(library, rest)) : [];
  const [trusted, rejected] = [fieldOf(settings, SEQUENCE), fieldOf(settings, TAGGED_0)];
  const distrusts = (['server', 'client'] as const).filter((purpose) => {
    const isIn = (list: AsnType | undefined) =>
      childrenOf(library, list).some((id) =>
        [KEY_PURPOSES[purpose], ANY_PURPOSE].includes(oidOf(library, id)),
      );
    return isIn(rejected) || (trusted !== undefined && !isIn(trusted));
  });
  return [{ label: 'CERTIFICATE', der: bytes.subarray(0, offset), distrusts }];
}

function fieldOf(fields: readonly AsnType[], tag: number): AsnType | undefined {
  return fields.find((field) => tagOf(field) === tag);
}
