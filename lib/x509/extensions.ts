import type { Extension, GeneralSubtree } from '@peculiar/asn1-x509';
import { attempt } from '../base/attempt.js';
import { bytesToHex, equalBytes, utf8Text } from '../base/bytes.js';
import { childrenOf, decode, encode, hasDerHeader, IA5_STRING, parseTree } from './der.js';
import type { Library } from './library.js';
import { type GeneralName, readGeneralName } from './names.js';

/** draft-balfanz-tls-obc-00 §2.1.1, as its ASN.1 has it. Its prose drops a dot. */
export const ORIGIN_BOUND = '1.3.6.1.4.1.11129.2.1.6';

export interface NameConstraints {
  readonly permitted: readonly GeneralName[];
  readonly excluded: readonly GeneralName[];
}

/** The extensions that bear on trust (RFC 5280 §4.2). A field is missing if its extension is. */
export interface Extensions {
  readonly basicConstraints?: { readonly ca: boolean; readonly pathLength: number };
  readonly keyUsage?: {
    readonly digitalSignature: boolean;
    readonly keyCertSign: boolean;
    readonly crlSign: boolean;
  };
  readonly extendedKeyUsage?: readonly string[];
  readonly altNames?: readonly GeneralName[];
  readonly nameConstraints?: NameConstraints;
  readonly subjectKeyId?: string;
  readonly authorityKeyId?: string;
  /** `origin` is `undefined` unless the value is exactly one DER IA5String. */
  readonly originBound?: { readonly critical: boolean; readonly origin: string | undefined };
  /** The first critical extension that is not understood. */
  readonly unknownCritical?: string;
  /** Why the extensions cannot be relied on, as in "has extension 2.5.29.17 twice". */
  readonly defect?: string;
}

type Reader = (library: Library, value: ArrayBuffer) => Extensions;

const READERS: Readonly<Record<string, Reader>> = {
  '2.5.29.14': (library, value) => ({
    subjectKeyId: hex(decode(library, value, library.pkix.SubjectKeyIdentifier).buffer),
  }),
  '2.5.29.15': readKeyUsage,
  '2.5.29.17': (library, value) => ({
    altNames: Array.from(decode(library, value, library.pkix.SubjectAlternativeName), readGeneralName),
  }),
  '2.5.29.19': readBasicConstraints,
  '2.5.29.30': readNameConstraints,
  // Certificate policies decide nothing where any policy will do (RFC 5280 §6.1.1).
  '2.5.29.32': () => ({}),
  '2.5.29.35': (library, value) => {
    const { keyIdentifier } = decode(library, value, library.pkix.AuthorityKeyIdentifier);
    return keyIdentifier ? { authorityKeyId: hex(keyIdentifier.buffer) } : {};
  },
  '2.5.29.37': (library, value) => ({
    extendedKeyUsage: Array.from(decode(library, value, library.pkix.ExtendedKeyUsage)),
  }),
};

/** Notes faults instead of throwing them, since they do not matter in a certificate trusted by its pin. */
export function readExtensions(library: Library, extensions: readonly Extension[]): Extensions {
  const seen = new Set<string>();
  let result: Extensions = {};
  for (const { extnID, critical, extnValue } of extensions) {
    const id = extnID.slice(0, 64);
    if (seen.has(extnID)) return { defect: `has extension ${id} twice` };
    seen.add(extnID);

    const read = READERS[extnID];
    if (read !== undefined) {
      const fields = attempt(() => read(library, extnValue.buffer));
      if (fields === undefined) return { defect: `has a malformed extension ${id}` };
      result = { ...result, ...fields };
    } else if (extnID === ORIGIN_BOUND) {
      const origin = attempt(() => readIa5String(library, new Uint8Array(extnValue.buffer)));
      result = { ...result, originBound: { critical, origin } };
    } else if (critical) {
      result = { unknownCritical: id, ...result };
    }
  }
  return result;
}

function readKeyUsage(library: Library, value: ArrayBuffer): Extensions {
  const usages = decode(library, value, library.pkix.KeyUsage).toJSON();
  const digitalSignature = usages.includes('digitalSignature');
  return {
    keyUsage: {
      digitalSignature,
      keyCertSign: usages.includes('keyCertSign'),
      crlSign: usages.includes('crlSign'),
    },
  };
}

function readBasicConstraints(library: Library, value: ArrayBuffer): Extensions {
  const { cA, pathLenConstraint } = decode(library, value, library.pkix.BasicConstraints);
  // The schema skips an optional field that it cannot read, which would lift the limit.
  const fields = childrenOf(library, parseTree(library, value));
  if (pathLenConstraint === undefined && fields.length > 1) throw new Error('Unreadable path length');
  // The schema gives a large integer as a string.
  const pathLength = Number(String(pathLenConstraint ?? Infinity));
  if (!(pathLength >= 0)) throw new Error('Negative path length');
  return { basicConstraints: { ca: cA, pathLength } };
}

function readNameConstraints(library: Library, value: ArrayBuffer): Extensions {
  const constraints = decode(library, value, library.pkix.NameConstraints);
  // The schema skips a list that it cannot read, and rounds an IP mask to a prefix. Neither may pass.
  if (!equalBytes(encode(library, constraints), new Uint8Array(value))) throw new Error('Lossy reading');
  return {
    nameConstraints: {
      permitted: Array.from(constraints.permittedSubtrees ?? [], readSubtree),
      excluded: Array.from(constraints.excludedSubtrees ?? [], readSubtree),
    },
  };
}

function readSubtree({ base, minimum, maximum }: GeneralSubtree): GeneralName {
  const name = readGeneralName(base);
  // RFC 5280 §4.2.1.10 gives the two distances no meaning.
  return minimum === 0 && maximum === undefined ? name : { form: name.form, value: undefined };
}

function readIa5String(library: Library, der: Uint8Array): string | undefined {
  const node = parseTree(library, der);
  const text = der.subarray(der.length - node.lenBlock.length);
  return hasDerHeader(node, IA5_STRING) && text.every((byte) => byte < 0x80) ? utf8Text(text) : undefined;
}

function hex(buffer: ArrayBuffer): string {
  return bytesToHex(new Uint8Array(buffer));
}
