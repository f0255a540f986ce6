import { attempt } from '../base/attempt.js';
import { bytesToBinary, bytesToHex, copyBytes, equalBytes } from '../base/bytes.js';
import { quote } from '../base/errors.js';
import { BIT_STRING, decode, SEQUENCE, TAGGED_0, timeOf } from './der.js';
import { type Element, elementsOf, encodeElement, Fields, firstElement } from './elements.js';
import type { Library } from './library.js';
import { comparableName } from './names.js';
import { type CertificateSignature, readSignatureAlgorithm } from './signature-algorithm.js';

/** A certificate revocation list (RFC 5280 §5), read but not yet verified. */
export interface Crl {
  /** In the form of `comparableName`. */
  readonly issuer: string;
  /** As in `"CN=Root"`, safe for a message. */
  readonly title: string;
  readonly thisUpdate: number;
  readonly nextUpdate: number;
  /** Each as `serialKey` gives it. */
  readonly revoked: ReadonlySet<string>;
  readonly scope: Scope;
  /** Why it cannot be relied on, as in "is a delta CRL". */
  readonly unsupported: string | undefined;
  readonly tbs: Uint8Array;
  readonly signature: Uint8Array;
  /** @internal */
  readonly algorithm: CertificateSignature;
}

/** The certificates that a CRL speaks for, among those of its issuer (§5.2.5). */
export interface Scope {
  /** Equal for two CRLs of which the later replaces the earlier. */
  readonly id: string;
  /** The names of its distribution point, as `pointNames` gives them. */
  readonly names?: readonly string[] | undefined;
  readonly only?: 'authorities' | 'end entities' | undefined;
  readonly unsupported?: string | undefined;
}

const BOOLEAN = 0x01;
const INTEGER = 0x02;
const OCTET_STRING = 0x04;
const OID = 0x06;
const SET = 0x31;
const DIRECTORY_NAME = 0xa4;
const TIMES = [0x17, 0x18];

/** The encodings of 2.5.29.N. */
const REASON_CODE = '551d15';
const DELTA_INDICATOR = '551d1b';
const DISTRIBUTION_POINT = '551d1c';
const CERTIFICATE_ISSUER = '551d1d';
/** These change nothing for a complete CRL: issuerAltName, cRLNumber, invalidityDate and authorityKeyIdentifier. */
const HARMLESS = ['551d12', '551d14', '551d18', '551d23'];
const REMOVE_FROM_CRL = '0a0108';

const INDIRECT = 'is an indirect CRL';

/**
 * Returns the size of the CRL that these bytes begin with, or `undefined` if they begin with none. A CRL has the
 * envelope of a certificate, but its signed part has a bare time where a certificate has its validity.
 */
export function sizeOfCrl(der: Uint8Array): number | undefined {
  return attempt(() => {
    const envelope = firstElement(der);
    const fields = new Fields(new Fields(envelope).required(SEQUENCE));
    fields.optional(INTEGER);
    fields.required(SEQUENCE);
    fields.required(SEQUENCE);
    return fields.optional(...TIMES) && envelope.bytes.length;
  });
}

/** One text for all encodings of an INTEGER. It keeps the sign. */
export function serialKey(content: Uint8Array): string {
  let at = 0;
  while (content[at] === ((content[at + 1] ?? 0) & 0x80 ? 0xff : 0) && at + 1 < content.length) at++;
  return bytesToBinary(content.subarray(at));
}

/**
 * Each name in a DistributionPointName, as the encoding of a GeneralName. A CRL and a certificate must spell them alike
 * (§5.2.5). A relative name continues the issuer's (§4.2.1.13).
 */
export function pointNames(field: Element, issuer: Uint8Array): string[] {
  const { tag, content } = firstElement(field.content);
  if (tag === TAGGED_0) return Array.from(elementsOf(content), ({ bytes }) => bytesToBinary(bytes));
  return [directoryName(encodeElement(SEQUENCE, firstElement(issuer).content, encodeElement(SET, content)))];
}

/** A Name as a GeneralName. */
export function directoryName(name: Uint8Array): string {
  return bytesToBinary(encodeElement(DIRECTORY_NAME, name));
}

/** @internal Reads a CRL (RFC 5280 §5.1). Throws if it is malformed. */
export function parseCrl(library: Library, der: Uint8Array): Crl {
  const whole = new Fields({ content: copyBytes(der) });
  const envelope = new Fields(whole.required(SEQUENCE));
  const [tbs, algorithm, signature] = [
    envelope.required(SEQUENCE),
    envelope.required(SEQUENCE),
    envelope.required(BIT_STRING),
  ];

  const fields = new Fields(tbs);
  const version = fields.optional(INTEGER);
  const innerAlgorithm = fields.required(SEQUENCE);
  const issuerName = fields.required(SEQUENCE).bytes;
  const issuer = decode(library, issuerName, library.pkix.Name);
  const [thisUpdate, nextUpdate] = [fields.required(...TIMES), fields.optional(...TIMES)];
  const entries = readEntries(fields.optional(SEQUENCE));
  const tagged = fields.optional(TAGGED_0);
  for (const one of [whole, envelope, fields]) one.end();
  if (version && bytesToHex(version.content) !== '01') throw new Error('Unknown version');
  if (!equalBytes(innerAlgorithm.bytes, algorithm.bytes) || signature.content[0] !== 0) {
    throw new Error('Malformed signature');
  }

  const { values, hasUnknownCritical } = readExtensions(
    tagged && firstElement(tagged.content),
    DISTRIBUTION_POINT,
  );
  const scope = readScope(values.get(DISTRIBUTION_POINT), issuerName);
  const dateOf = ({ bytes }: Element) => timeOf(decode(library, bytes, library.pkix.Time));
  const signedWith = readSignatureAlgorithm(
    library,
    decode(library, algorithm.bytes, library.pkix.AlgorithmIdentifier),
  );
  const weak = signedWith.name === 'refused' ? `is signed with ${signedWith.what}` : undefined;
  const unknown = hasUnknownCritical ? 'has an unknown critical extension' : undefined;
  return {
    issuer: comparableName(issuer),
    title: quote(new library.x509.Name(issuer).toString()),
    thisUpdate: dateOf(thisUpdate),
    nextUpdate: nextUpdate ? dateOf(nextUpdate) : Infinity,
    revoked: entries.revoked,
    scope,
    unsupported: values.has(DELTA_INDICATOR)
      ? 'is a delta CRL'
      : (scope.unsupported ?? entries.unsupported ?? unknown ?? weak),
    tbs: tbs.bytes,
    signature: signature.content.subarray(1),
    algorithm: signedWith,
  };
}

/** RFC 5280 §5.1.2.6 and §5.3. */
function readEntries(list: Element | undefined): Pick<Crl, 'revoked' | 'unsupported'> {
  const revoked = new Set<string>();
  let unsupported;
  for (const entry of list ? elementsOf(list.content) : []) {
    const fields = new Fields(entry);
    const serial = fields.required(INTEGER);
    fields.required(...TIMES);
    const { values, hasUnknownCritical } = readExtensions(fields.optional(SEQUENCE), REASON_CODE);
    fields.end();
    if (values.has(CERTIFICATE_ISSUER)) unsupported = INDIRECT;
    else if (hasUnknownCritical) unsupported ??= 'has an entry with an unknown critical extension';
    const reason = values.get(REASON_CODE);
    if (!reason || bytesToHex(reason) !== REMOVE_FROM_CRL) revoked.add(serialKey(serial.content));
  }
  return { revoked, unsupported };
}

function readExtensions(list: Element | undefined, understood: string) {
  const values = new Map<string, Uint8Array>();
  let hasUnknownCritical = false;
  for (const extension of list ? elementsOf(list.content) : []) {
    const fields = new Fields(extension);
    const id = bytesToHex(fields.required(OID).content);
    if (isTrue(fields.optional(BOOLEAN)) && id !== understood && !HARMLESS.includes(id)) {
      hasUnknownCritical = true;
    }
    if (values.has(id)) throw new Error('An extension is there twice');
    values.set(id, fields.required(OCTET_STRING).content);
    fields.end();
  }
  return { values, hasUnknownCritical };
}

/** RFC 5280 §5.2.5. */
function readScope(value: Uint8Array | undefined, issuer: Uint8Array): Scope {
  if (value === undefined) return { id: '' };
  const fields = new Fields(firstElement(value));
  const [point, onlyUsers, onlyAuthorities, someReasons, indirect, onlyAttributes] = [
    TAGGED_0,
    0x81,
    0x82,
    0x83,
    0x84,
    0x85,
  ].map((tag) => fields.optional(tag));
  fields.end();
  if ([onlyUsers, onlyAuthorities, onlyAttributes].filter(isTrue).length > 1) {
    throw new Error('Contradictory scope');
  }
  const id = bytesToBinary(value);
  if (isTrue(indirect)) return { id, unsupported: INDIRECT };
  if (someReasons) return { id, unsupported: 'covers only some reasons for revocation' };
  if (isTrue(onlyAttributes)) return { id, unsupported: 'is for attribute certificates' };
  const only = isTrue(onlyUsers) ? 'end entities' : isTrue(onlyAuthorities) ? 'authorities' : undefined;
  return { id, names: point && pointNames(point, issuer), only };
}

function isTrue(flag: Element | undefined): boolean {
  return flag?.content.some((byte) => byte !== 0) ?? false;
}
