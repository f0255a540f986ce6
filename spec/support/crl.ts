import { KeyObject, sign } from 'node:crypto';
import { x509 } from './pki.js';

/** One DER element. */
export function der(tag: number, ...contents: Uint8Array[]) {
  const content = Buffer.concat(contents);
  const digits = Buffer.from(content.length.toString(16).padStart(8, '0'), 'hex');
  const length = digits.subarray(digits.findIndex((digit) => digit > 0));
  const header = content.length < 0x80 ? [tag, content.length] : [tag, 0x80 | length.length, ...length];
  return Buffer.concat([Buffer.from(header), content]);
}

const hex = (text) => Buffer.from(text, 'hex');
const time = (ms) => der(0x18, Buffer.from(new Date(ms).toJSON().replace(/[-:T]|\.\d+/g, '')));
export const TRUE = hex('ff');

/** The extension 2.5.29.`number`. */
export const extension = (number, value, isCritical = false) =>
  der(
    0x30,
    der(0x06, Buffer.of(0x55, 0x1d, number)),
    ...(isCritical ? [der(0x01, TRUE)] : []),
    der(0x04, value),
  );

export const issuingPoint = (...fields) => extension(28, der(0x30, ...fields), true);
export const pointAt = (uri) => der(0xa0, der(0xa0, der(0x86, Buffer.from(uri))));

const ECDSA_WITH = { sha256: '06082a8648ce3d040302', sha1: '06072a8648ce3d0401' };

/** `revoked` has certificates of the test PKI, or `{ serial, extensions }` with the contents of the INTEGER in hex. */
function entryOf({ der: certificate = undefined, serial = undefined, extensions = [] }) {
  const number = serial ?? new x509.X509Certificate(certificate).serialNumber;
  return der(
    0x30,
    der(0x02, hex(number)),
    time(0),
    ...(extensions.length > 0 ? [der(0x30, ...extensions)] : []),
  );
}

/** A CRL in DER from a CA with an EC key. `nextUpdate: null` leaves that field out. */
export function crl(
  issuer,
  {
    revoked = [],
    thisUpdate = 0,
    nextUpdate = Date.UTC(2099, 0),
    extensions = [],
    signer = issuer,
    hash = 'sha256',
  } = {},
) {
  const algorithm = der(0x30, hex(ECDSA_WITH[hash]));
  const tbs = der(
    0x30,
    der(0x02, hex('01')),
    algorithm,
    new Uint8Array(issuer.subject.toArrayBuffer()),
    time(thisUpdate),
    ...(nextUpdate === null ? [] : [time(nextUpdate)]),
    ...(revoked.length > 0 ? [der(0x30, Buffer.concat(revoked.map(entryOf)))] : []),
    ...(extensions.length > 0 ? [der(0xa0, der(0x30, ...extensions))] : []),
  );
  return der(
    0x30,
    tbs,
    algorithm,
    der(0x03, hex('00'), sign(hash, tbs, KeyObject.from(signer.keys.privateKey))),
  );
}

export const CRL_SIGNING = x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign;
