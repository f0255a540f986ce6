import { DtlsError } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { OriginCertificate } from '../origin-bound/store.js';
import { detailsOf } from './certificate.js';
import { ORIGIN_BOUND } from './extensions.js';
import { ALGORITHMS, generateKeys, HANDLE_ALGORITHMS, ISSUING_CRYPTO, randomSerial } from './issuing.js';
import type { Library } from './library.js';
import { checkExtensions, checkLeafUsage, fault, signatureAlgorithmOf } from './path-rules.js';
import type { Certificate, OriginRequest } from './toolkit.js';

/** The same for every client, so that it tells nothing (draft-balfanz-tls-obc-00 §2.1). */
const COMMON_NAME = 'anonymous.invalid';

export async function issueOriginBound(
  { x509, asn1 }: Library,
  { origin, keyType, keyAsHandle = false, now, lifetime }: OriginRequest,
  provider: CryptoProvider,
): Promise<OriginCertificate> {
  const algorithm = (keyAsHandle ? HANDLE_ALGORITHMS : ALGORITHMS)[keyType];
  const keys = await generateKeys(algorithm, { extractable: !keyAsHandle });
  const notAfter = wholeSeconds(now + lifetime);
  const certificate = await x509.X509CertificateGenerator.createSelfSigned(
    {
      serialNumber: randomSerial(provider),
      name: new x509.Name([{ CN: [{ printableString: COMMON_NAME }] }]),
      notBefore: new Date(wholeSeconds(now)),
      notAfter: new Date(notAfter),
      keys,
      signingAlgorithm: algorithm,
      extensions: [new x509.Extension(ORIGIN_BOUND, true, new asn1.IA5String({ value: origin }).toBER())],
    },
    ISSUING_CRYPTO,
  );
  const key = keyAsHandle
    ? keys.privateKey
    : new Uint8Array(await crypto.subtle.exportKey('pkcs8', keys.privateKey));
  return { origin, keyType, notAfter, cert: new Uint8Array(certificate.rawData), key };
}

/** draft-balfanz-tls-obc-00 §2.1.1 and §3.5. Whether the origin is this server's is for the caller to judge. */
export function* readOrigin(certificate: Certificate, provider: CryptoProvider): Task<string> {
  const origin = claimedOrigin(certificate);
  const algorithm = signatureAlgorithmOf(certificate);
  if (algorithm instanceof DtlsError) throw algorithm;
  const { tbs, signature } = detailsOf(certificate);
  if (yield* wait(provider.verify(certificate.publicKey, algorithm, tbs, signature))) return origin;
  throw fault(certificate, 'is not signed by its own key, as an origin-bound one must be. Reissue it');
}

function claimedOrigin(certificate: Certificate): string {
  const { version, extensions } = detailsOf(certificate);
  if (version !== 3) {
    throw fault(certificate, 'is not of version 3, as an origin-bound one must be. Reissue it');
  }
  checkExtensions(certificate);
  if (extensions.originBound === undefined) {
    throw fault(certificate, 'lacks the origin-bound extension. Check what the client is set up to send');
  }
  const { critical, origin } = extensions.originBound;
  if (!critical) throw fault(certificate, 'has an origin-bound extension that is not critical. Reissue it');
  if (origin === undefined) throw fault(certificate, 'has an origin that is not one IA5String. Reissue it');
  checkLeafUsage(certificate, 'client');
  return origin;
}

/** A certificate holds no fractions (RFC 5280 §4.1.2.5). */
function wholeSeconds(time: number): number {
  return Math.floor(time / 1000) * 1000;
}
