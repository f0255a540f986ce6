import { equalBytes } from '../base/bytes.js';
import { DtlsError, quote } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import { detailsOf, isSameEntity, isSelfIssued, namesAsIssuer, withoutDuplicates } from './certificate.js';
import { SUPPORTED_KEYS } from './key-type.js';
import { checkPath, fault, signatureAlgorithmOf } from './path-rules.js';
import { revocationFault } from './revocation.js';
import type { Certificate, Chain, PathQuery } from './toolkit.js';

/** Enough for ten certificates of one name in the worst order. Each step of the search spends one. */
const MAX_SIGNATURE_CHECKS = 64;

/** Why a path failed. The failure of the path that got furthest is reported, and reaching an anchor is furthest. */
interface Failure {
  readonly error: DtlsError;
  readonly progress: number;
}

interface Search {
  readonly query: PathQuery;
  readonly intermediates: readonly Certificate[];
  checksLeft: number;
}

type Outcome = { readonly path: Chain } | Failure;

/** Searches depth first for a valid path from the leaf to an anchor (RFC 4158). */
export function* validatePath(query: PathQuery): Task<Chain> {
  const [leaf, ...others] = query.chain;
  const search = { query, intermediates: withoutDuplicates(others), checksLeft: MAX_SIGNATURE_CHECKS };
  const outcome = query.anchors.some(({ der }) => equalBytes(der, leaf.der))
    ? yield* judge([leaf], query)
    : yield* extend([leaf], leaf, search);
  if ('error' in outcome) throw outcome.error;
  return outcome.path;
}

/** Tries each possible issuer of `top`, the last certificate of `path`. */
function* extend(path: Chain, top: Certificate, search: Search): Task<Outcome> {
  let best: Failure | undefined;
  for (const { issuer, isAnchor } of candidates(path, top, search)) {
    if (search.checksLeft-- <= 0) {
      const problem = 'comes with too many possible issuers. Check that the peer sends only its own chain';
      return better(best, {
        error: fault(path[0], problem, 'certificate_untrusted'),
        progress: Number.MAX_VALUE,
      });
    }
    const error = yield* checkSignature(top, issuer, search.query);
    let outcome: Outcome;
    if (error !== undefined) outcome = { error, progress: path.length };
    else if (isAnchor) outcome = yield* judge([...path, issuer], search.query);
    else outcome = yield* extend([...path, issuer], issuer, search);

    if ('path' in outcome) return outcome;
    best = better(best, outcome);
  }
  return best ?? { error: noIssuer(top, search.query), progress: path.length };
}

/** Anchors are tried before intermediates. Any issuer whose key identifier does not match is tried last. */
function candidates(path: Chain, top: Certificate, { query, intermediates }: Search) {
  const isNamed = (issuer: Certificate) => namesAsIssuer(top, issuer);
  const isNew = (issuer: Certificate) => !path.some((certificate) => isSameEntity(certificate, issuer));
  const wanted = detailsOf(top).extensions.authorityKeyId;
  const doubt = (issuer: Certificate) =>
    Number(wanted !== undefined && (detailsOf(issuer).extensions.subjectKeyId ?? wanted) !== wanted);
  return [
    ...query.anchors.filter(isNamed).map((issuer) => ({ issuer, isAnchor: true })),
    ...intermediates
      .filter(isNamed)
      .filter(isNew)
      .map((issuer) => ({ issuer, isAnchor: false })),
  ].sort((a, b) => doubt(a.issuer) - doubt(b.issuer));
}

function* checkSignature(
  certificate: Certificate,
  issuer: Certificate,
  { crypto }: PathQuery,
): Task<DtlsError | undefined> {
  const algorithm = signatureAlgorithmOf(certificate);
  if (algorithm instanceof DtlsError) return algorithm;
  const { tbs, signature } = detailsOf(certificate);
  if (yield* wait(crypto.verify(issuer.publicKey, algorithm, tbs, signature))) return undefined;
  const problem =
    `does not bear the signature of ${quote(issuer.subject)}, which it names as its issuer. ` +
    'Check whether "ca" or the chain holds another CA of the same name';
  return fault(certificate, problem, 'certificate_untrusted');
}

function* judge(path: Chain, query: PathQuery): Task<Outcome> {
  try {
    checkPath(path, query);
  } catch (error) {
    if (error instanceof DtlsError) return { error, progress: Infinity };
    throw error;
  }
  const { crls } = query;
  const error = crls && (yield* revocationFault(path, { ...query, crls }));
  return error ? { error, progress: Infinity } : { path };
}

function better(first: Failure | undefined, second: Failure): Failure {
  return first !== undefined && first.progress >= second.progress ? first : second;
}

function noIssuer(certificate: Certificate, { unusable }: PathQuery): DtlsError {
  for (const [list, source] of [
    [unusable?.anchors, 'is in "ca"'],
    [unusable?.chain, 'the peer sent'],
  ] as const) {
    const issuer = list?.find(({ position }) => position.subject === detailsOf(certificate).issuer);
    if (issuer === undefined) continue;
    const problem = `was issued by ${issuer.title}, which ${source} but cannot be used: it has ${issuer.message}`;
    return fault(certificate, `${problem}. Use a CA with ${SUPPORTED_KEYS}`, 'certificate_untrusted');
  }
  const problem = isSelfIssued(certificate)
    ? 'is self-signed and not trusted. If it is the right one, add it to "ca"'
    : `was issued by ${quote(certificate.issuer)}, which is not trusted. ` +
      'Check that "ca" holds the root, and that the peer sends its intermediates';
  return fault(certificate, problem, 'certificate_untrusted');
}
