/* RFC 5280 §6.3, for complete CRLs that cover all reasons and come from the certificate's own issuer. */
import { attempt } from '../base/attempt.js';
import { bytesToBinary } from '../base/bytes.js';
import { DtlsError, quote } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import type { CryptoProvider, PublicKey } from '../crypto/provider.js';
import { detailsOf, namesAsIssuer, positionOf } from './certificate.js';
import { type Crl, directoryName, pointNames } from './crl.js';
import { TAGGED_0 } from './der.js';
import { elementsOf, firstElement } from './elements.js';
import { extensionProblem, fault, isCurrent, signatureAlgorithmOf } from './path-rules.js';
import type { Certificate, Chain, RevocationQuery } from './toolkit.js';

const MAX_VERDICTS = 16;

/** Whether a key has signed a CRL. To verify one is to hash it all, so that is done once and not for each peer. */
const verdicts = new WeakMap<Crl, Map<string, boolean>>();

/** Why a path cannot be shown to be unrevoked, if so. The anchor has no issuer to ask. */
export function* revocationFault(path: Chain, query: RevocationQuery): Task<DtlsError | undefined> {
  let unknown: DtlsError | undefined;
  for (const [index, certificate] of path.slice(0, -1).entries()) {
    const above = path.slice(index + 1);
    const signers = [...above, ...(yield* separateSigners(certificate, above, query))];
    const error = yield* statusOf(certificate, signers, query);
    if (error?.code === 'certificate_revoked') return error;
    unknown ??= error;
  }
  return unknown;
}

export function* checkNotRevoked(path: Chain, query: RevocationQuery): Task<void> {
  const error = yield* revocationFault(path, query);
  if (error?.code === 'certificate_revoked') throw error;
}

/**
 * §6.3.3 (f): the certificates in `crl` for other keys of this certificate's issuer. A CA above the certificate must have
 * issued each, since one further down could otherwise sign the list that revokes it.
 */
function* separateSigners(
  certificate: Certificate,
  above: readonly Certificate[],
  query: RevocationQuery,
): Task<Certificate[]> {
  const found: Certificate[] = [];
  for (const signer of query.crls.signers) {
    if (!namesAsIssuer(certificate, signer) || !isCurrent(signer, query.now)) continue;
    const algorithm = signatureAlgorithmOf(signer);
    const { tbs, signature, extensions } = detailsOf(signer);
    if (algorithm instanceof DtlsError || extensionProblem(extensions) !== undefined) continue;
    for (const [index, issuer] of above.entries()) {
      if (!namesAsIssuer(signer, issuer)) continue;
      if (!(yield* wait(query.crypto.verify(issuer.publicKey, algorithm, tbs, signature)))) continue;
      if (!(yield* statusOf(signer, above.slice(index), query))) found.push(signer);
    }
  }
  return found;
}

/** `undefined` if the certificate is known not to be revoked. Those of `candidates` with its issuer's name may say so. */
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

  // A later list replaces an earlier one, and so may lift a hold. Dates limit only how long a list vouches for the rest.
  const isReplaced = ({ scope, thisUpdate }: Crl) =>
    authentic.some((other) => other.scope.id === scope.id && other.thisUpdate > thisUpdate);
  if (authentic.some((crl) => crl.revoked.has(serial) && !isReplaced(crl))) {
    return fault(
      certificate,
      `is revoked. Its serial number is ${certificate.serialNumber.slice(0, 40)}`,
      'certificate_revoked',
    );
  }

  // A delta, for one, may revoke what the complete list does not.
  const unsupported = all.find((crl) => crl.unsupported !== undefined)?.unsupported;
  if (unsupported) {
    return unknown(`${unsupported}, which is not supported. Keep only complete CRLs in option "crl"`);
  }
  if (authentic.some(({ thisUpdate, nextUpdate }) => thisUpdate <= now && now <= nextUpdate)) {
    return undefined;
  }
  if (all.length === 0) return unknown('is missing. Add it to option "crl"');
  const [first] = inScope;
  if (!first) {
    return unknown('is for other certificates. Add the one for its distribution point to option "crl"');
  }
  if (signers.length === 0) {
    return unknown('cannot be used, since that CA lacks the key usage cRLSign. Reissue the CA');
  }
  if (authentic.length > 0) return unknown(whyNotCurrent(authentic, now));
  return first.algorithm.name === 'refused'
    ? unknown(`is signed with ${first.algorithm.what}, which is not accepted. Sign it with SHA-256`)
    : unknown(
        'does not bear the signature of that CA. If it has a key for CRLs, add the certificate of that key to option "crl"',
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

/** §6.3.3 (b)(2). */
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
    // One with more fields covers only some reasons, or has another issuer.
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
  for (const { publicKey } of signers) if (yield* isSignedBy(crl, publicKey, crypto)) return true;
  return false;
}

function* isSignedBy(crl: Crl, key: PublicKey, crypto: CryptoProvider): Task<boolean> {
  const { algorithm, tbs, signature } = crl;
  if (algorithm.name === 'refused') return false;
  const known = verdicts.get(crl) ?? new Map<string, boolean>();
  const id = bytesToBinary(key.spki);
  const verdict = known.get(id) ?? (yield* wait(crypto.verify(key, algorithm, tbs, signature)));
  if (known.size === MAX_VERDICTS) known.clear();
  verdicts.set(crl, known.set(id, verdict));
  return verdict;
}
