/* RFC 5280 §6.3, for complete CRLs that cover all reasons and come from the certificate's own issuer. */
import { attempt } from '../base/attempt.js';
import { bytesToBinary } from '../base/bytes.js';
import { type DtlsError, quote } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { detailsOf, isSameEntity, namesAsIssuer, positionOf } from './certificate.js';
import { type Crl, directoryName, pointNames } from './crl.js';
import { TAGGED_0 } from './der.js';
import { elementsOf, firstElement } from './elements.js';
import { extensionProblem, fault, isCurrent } from './path-rules.js';
import type { Certificate, Chain, RevocationQuery } from './toolkit.js';

const MAX_VERDICTS = 16;

/** A CRL, or the details of a certificate. */
type Signed = Pick<Crl, 'algorithm' | 'tbs' | 'signature'>;

/** Whether a key has signed something. To verify a CRL is to hash it all, so that is done once and not for each peer. */
const verdicts = new WeakMap<Signed, Map<string, boolean | Promise<boolean>>>();

/** Returns an error unless every certificate of the path is shown not to be revoked. */
export function* revocationFault(path: Chain, query: RevocationQuery): Task<DtlsError | undefined> {
  const whole = yield* withIssuersInCa(path, query);
  let unknown: DtlsError | undefined;
  // The topmost certificate has no issuer whose CRL could list it.
  for (const [index, certificate] of whole.slice(0, -1).entries()) {
    const above = whole.slice(index + 1);
    const signers = [...above, ...(yield* separateSigners(certificate, above, query))];
    const error = yield* statusOf(certificate, signers, query);
    if (error?.code === 'certificate_revoked') return error;
    unknown ??= error;
  }
  return unknown;
}

/** A path ends at the first anchor. That may be an intermediate, which its own issuer in `ca` can still revoke. */
function* withIssuersInCa(
  path: readonly Certificate[],
  query: RevocationQuery,
): Task<readonly Certificate[]> {
  const top = path.at(-1);
  for (const anchor of query.anchors) {
    const isNew = () => !path.some((certificate) => isSameEntity(certificate, anchor));
    if (
      top &&
      namesAsIssuer(top, anchor) &&
      isNew() &&
      (yield* isSignedBy(detailsOf(top), anchor, query.crypto))
    ) {
      return yield* withIssuersInCa([...path, anchor], query);
    }
  }
  return path;
}

/**
 * Returns the certificates in `crl` whose keys may sign CRLs for this certificate's issuer (RFC 5280 §6.3.3 (f)). A CA
 * above the certificate must have issued each signer, since a CA further down could otherwise sign the list that
 * decides on its own revocation.
 */
function* separateSigners(
  certificate: Certificate,
  above: readonly Certificate[],
  query: RevocationQuery,
): Task<Certificate[]> {
  const found: Certificate[] = [];
  for (const signer of query.crls.signers) {
    if (!namesAsIssuer(certificate, signer) || !isCurrent(signer, query.now)) continue;
    const details = detailsOf(signer);
    if (!details.algorithmsAgree || extensionProblem(details.extensions) !== undefined) continue;
    for (const [index, issuer] of above.entries()) {
      if (!namesAsIssuer(signer, issuer) || !(yield* isSignedBy(details, issuer, query.crypto))) continue;
      if (!(yield* statusOf(signer, above.slice(index), query))) found.push(signer);
    }
  }
  return found;
}

/**
 * Returns `undefined` if the certificate is known not to be revoked. Only the `candidates` that have its issuer's name
 * may sign its CRL.
 */
function* statusOf(
  certificate: Certificate,
  candidates: readonly Certificate[],
  { crls, now, crypto }: RevocationQuery,
): Task<DtlsError | undefined> {
  const { issuer, serial } = detailsOf(certificate);
  const unknown = (problem: string) =>
    fault(
      certificate,
      `may be revoked: the CRL of ${quote(certificate.issuer)} ${problem}`,
      'revocation_unknown',
    );
  const all = crls.byIssuer.get(issuer) ?? [];
  const inScope = all.filter((crl) => crl.unsupported === undefined && covers(crl, certificate));
  const signers = candidates.filter(
    (one) => namesAsIssuer(certificate, one) && detailsOf(one).extensions.keyUsage?.crlSign !== false,
  );
  const authentic: Crl[] = [];
  for (const crl of inScope) if (yield* isSignedByAny(crl, signers, crypto)) authentic.push(crl);

  // A later list replaces an earlier list, and so may lift a hold. A stale list still revokes: its dates limit only how
  // long it vouches for the certificates that it does not list.
  const isReplaced = ({ scope, thisUpdate }: Crl) =>
    authentic.some(
      (other) => other.scope.id === scope.id && other.thisUpdate > thisUpdate && other.thisUpdate <= now,
    );
  if (authentic.some((crl) => crl.revoked.has(serial) && !isReplaced(crl))) {
    return fault(
      certificate,
      `is revoked. Its serial number is ${certificate.serialNumber.slice(0, 40)}`,
      'certificate_revoked',
    );
  }

  // An unsupported list, such as a delta CRL, may revoke what the complete list does not.
  const unsupported = all.find((crl) => crl.unsupported !== undefined)?.unsupported;
  if (unsupported) {
    return unknown(`${unsupported}, which is not supported. Remove it from option "crl"`);
  }
  if (authentic.some(({ thisUpdate, nextUpdate }) => thisUpdate <= now && now <= nextUpdate)) {
    return undefined;
  }
  if (all.length === 0) return unknown('is missing. Add it to option "crl"');
  if (inScope.length === 0) {
    return unknown('is for other certificates. Add the one for its distribution point to option "crl"');
  }
  if (signers.length === 0) {
    return unknown('cannot be used, since that CA lacks the key usage cRLSign. Reissue the CA');
  }
  if (authentic.length > 0) return unknown(whyNotCurrent(authentic, now));
  return unknown(
    'does not bear the signature of that CA. If it has a key for CRLs, option "crl" needs the certificate of that key, and a list that covers it',
  );
}

function whyNotCurrent(lists: readonly Crl[], now: number): string {
  const { thisUpdate, nextUpdate } = lists.reduce((one, other) =>
    other.thisUpdate > one.thisUpdate ? other : one,
  );
  const date = (time: number) => new Date(time).toJSON();
  return now < thisUpdate
    ? `is not valid before ${date(thisUpdate)}, and it is ${date(now)}. Check the clocks`
    : `has been stale since ${date(nextUpdate)}, and it is ${date(now)}. Get the current one`;
}

/** Whether the certificate is within the CRL's scope (RFC 5280 §6.3.3 (b)(2)). */
function covers({ scope: { names, only } }: Crl, certificate: Certificate): boolean {
  if (only && positionOf(certificate).isAuthority !== (only === 'authorities')) return false;
  return !names || (attempt(() => pointsOf(certificate)) ?? []).some((name) => names.includes(name));
}

/** The names of a certificate's distribution points (§4.2.1.13), and those of its issuer, which count as one more. */
function pointsOf(certificate: Certificate): string[] {
  const { distributionPoints, issuerAltNames, issuerName } = detailsOf(certificate);
  const listed = (value: Uint8Array | undefined) =>
    value ? [...elementsOf(firstElement(value).content)] : [];
  const named = listed(distributionPoints).flatMap(({ content }) => {
    // A distribution point with more fields covers only some reasons, or has another issuer.
    const [point, ...more] = elementsOf(content);
    return point?.tag === TAGGED_0 && more.length === 0 ? pointNames(point, issuerName) : [];
  });
  return [
    ...named,
    ...listed(issuerAltNames).map(({ bytes }) => bytesToBinary(bytes)),
    directoryName(issuerName),
  ];
}

function* isSignedByAny(crl: Crl, signers: readonly Certificate[], crypto: CryptoProvider): Task<boolean> {
  for (const signer of signers) if (yield* isSignedBy(crl, signer, crypto)) return true;
  return false;
}

function* isSignedBy(signed: Signed, { publicKey }: Certificate, crypto: CryptoProvider): Task<boolean> {
  const { algorithm, tbs, signature } = signed;
  if (algorithm.name === 'refused') return false;
  const known = verdicts.get(signed) ?? new Map<string, boolean | Promise<boolean>>();
  const id = bytesToBinary(publicKey.spki);
  const pending = known.get(id) ?? crypto.verify(publicKey, algorithm, tbs, signature);
  if (known.size === MAX_VERDICTS) known.clear();
  verdicts.set(signed, known.set(id, pending));
  const verdict = yield* wait(pending);
  known.set(id, verdict);
  return verdict;
}
