import type { JsonGeneralName } from '@peculiar/x509';
import { bytesToHex } from '../base/bytes.js';
import { checkKeys, checkNumber, invalidOption } from '../base/check.js';
import { quote } from '../base/errors.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { parseIpAddress, toAsciiName } from './host.js';
import { ALGORITHMS, generateKeys, ISSUING_CRYPTO, randomSerial } from './issuing.js';
import type { Library } from './library.js';
import { KEY_PURPOSES } from './path-rules.js';
import { fingerprintOf } from './fingerprint.js';
import { SelfSigned } from './self-signed-pair.js';
import type { SelfSignedOptions } from './toolkit.js';

const HOUR = 3_600_000;
const YEAR = 365 * 24 * HOUR;
/** So that a peer whose clock is a little behind accepts the certificate at once. */
const BACKDATING = HOUR;
/** RFC 5280 appendix A.1. */
const MAX_COMMON_NAME = 64;

/** Issues a certificate for servers and clients alike. It is no CA: trusting it trusts nothing else. */
export async function selfSigned(
  { x509 }: Library,
  options: SelfSignedOptions,
  now: number,
  provider: CryptoProvider,
): Promise<SelfSigned> {
  const { names, keyType, lifetime } = checkOptions(options);
  const keys = await generateKeys(ALGORITHMS[keyType], { extractable: true });
  const certificate = await x509.X509CertificateGenerator.createSelfSigned(
    {
      serialNumber: randomSerial(provider),
      name: new x509.Name([{ CN: [{ utf8String: names[0].value.slice(0, MAX_COMMON_NAME) }] }]),
      notBefore: new Date(now - BACKDATING),
      notAfter: new Date(now + lifetime),
      keys,
      signingAlgorithm: ALGORITHMS[keyType],
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension(Object.values(KEY_PURPOSES)),
        new x509.SubjectAlternativeNameExtension(names),
        await x509.SubjectKeyIdentifierExtension.create(keys.publicKey, false, ISSUING_CRYPTO),
      ],
    },
    ISSUING_CRYPTO,
  );
  const pkcs8 = await crypto.subtle.exportKey('pkcs8', keys.privateKey);
  return new SelfSigned(
    `${certificate.toString('pem').trim()}\n`,
    `${x509.PemConverter.encode(pkcs8, 'PRIVATE KEY').trim()}\n`,
    bytesToHex(provider.hash('sha256', new Uint8Array(certificate.publicKey.rawData))),
    fingerprintOf(new Uint8Array(certificate.rawData), provider),
  );
}

function checkOptions(options: SelfSignedOptions) {
  checkKeys('', options, ['names', 'keyType', 'lifetime']);
  const { names = ['localhost'], keyType = 'p256', lifetime = YEAR } = options;
  const [first, ...others] = Array.isArray(names) ? names.map(altName) : [];
  if (first === undefined) {
    throw invalidOption('names', 'must be a list of at least one host name or IP address');
  }
  if (!Object.hasOwn(ALGORITHMS, keyType)) {
    throw invalidOption('keyType', `must be one of ${Object.keys(ALGORITHMS).join(', ')}`);
  }
  return {
    names: [first, ...others] satisfies [unknown, ...unknown[]],
    keyType,
    lifetime: checkNumber('lifetime', lifetime, 1000, 1000 * YEAR),
  };
}

function altName(name: unknown): JsonGeneralName {
  if (typeof name !== 'string') throw invalidOption('names', 'must hold only strings');
  const address = parseIpAddress(name);
  if (address?.length === 4) return { type: 'ip', value: name };
  // The library reads no brackets, zones or dotted tails.
  if (address !== undefined) return { type: 'ip', value: bytesToHex(address).replace(/(.{4})(?=.)/g, '$1:') };
  const value = toAsciiName(name);
  if (value === undefined) {
    throw invalidOption('names', `holds ${quote(name)}, which is no host name or IP address`);
  }
  return { type: 'dns', value };
}
