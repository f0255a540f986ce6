import { bytesToHex } from '../bytes.js';
import type { CryptoProvider, HashName } from '../crypto/provider.js';
import { DtlsError, quote } from '../errors.js';
import { schemeFits, SIGNATURE_SCHEMES } from '../handshake/algorithms.js';
import { type Eventual, type Task, wait } from '../task.js';
import type { Certificate, CertificateToolkit, Chain } from '../x509/toolkit.js';
import { countElements } from './der-elements.js';
import { callHook, type HookContext } from './hook.js';
import type { CertificateIdentity, VerifiedIdentity } from './identity.js';

/** Has the last word on a peer that proved its key and passed the other checks. Only `true` accepts it. */
export type VerifyHook = (identity: CertificateIdentity, context: HookContext) => Eventual<boolean>;

/** The hash of a whole certificate, as SDP carries it (RFC 8122 §5). */
export interface Fingerprint {
  readonly hash: HashName;
  /** Lower-case hex. */
  readonly value: string;
}

/** How a peer's certificate is judged: every check that is present must pass. */
export interface Trust {
  readonly toolkit: CertificateToolkit;
  readonly maxChain: number;
  readonly anchors: readonly Certificate[] | undefined;
  readonly pins: ReadonlySet<string> | undefined;
  readonly fingerprints: readonly Fingerprint[] | undefined;
  readonly verify: VerifyHook | undefined;
}

/** A chain, and the circumstances to judge it in. */
export interface Candidate extends HookContext {
  readonly chain: Chain;
  /** The host that a server must prove. A client has none. */
  readonly host: string | undefined;
  readonly now: number;
}

/** With the signature by which the peer shows that it holds the leaf's key. */
export interface Claim extends Candidate {
  readonly scheme: number;
  readonly signed: Uint8Array;
  readonly signature: Uint8Array;
}

/** For a whole chain. A certificate has some 80, and one more for each alternative name. */
const MAX_ELEMENTS = 2000;

/** Extra certificates of a kind that we cannot use are left out: a path may well exist without them. */
export function parseChain({ toolkit }: Trust, leaf: Uint8Array, others: readonly Uint8Array[]): Chain {
  if ([leaf, ...others].reduce((sum, der) => sum + countElements(der), 0) > MAX_ELEMENTS) {
    throw new DtlsError('limit_exceeded', `The peer's chain has more than ${MAX_ELEMENTS} ASN.1 elements.`);
  }
  const parseExtra = (der: Uint8Array): Certificate[] => {
    try {
      return [toolkit.parse(der)];
    } catch (error) {
      if (error instanceof DtlsError && error.code === 'certificate_unsupported') return [];
      throw error;
    }
  };
  return [toolkit.parse(leaf), ...others.flatMap(parseExtra)];
}

function* checkPossession(claim: Claim, crypto: CryptoProvider): Task<void> {
  const { publicKey } = claim.chain[0];
  const scheme = SIGNATURE_SCHEMES.find(({ id }) => id === claim.scheme);
  if (scheme === undefined || !schemeFits(scheme, publicKey.kind)) {
    const problem = 'was not offered or does not fit its key';
    throw new DtlsError(
      'illegal_parameter',
      `The peer's signature scheme 0x${claim.scheme.toString(16)} ${problem}.`,
    );
  }
  if (!(yield* wait(crypto.verify(publicKey, scheme.algorithm, claim.signed, claim.signature)))) {
    throw new DtlsError(
      'bad_signature',
      "The peer's handshake signature does not match its certificate's key.",
    );
  }
}

function* checkPath(
  trust: Trust,
  anchors: readonly Certificate[],
  claim: Candidate,
  crypto: CryptoProvider,
): Task<Chain> {
  const { chain, host, now } = claim;
  const purpose = host === undefined ? 'client' : 'server';
  const path = yield* trust.toolkit.validatePath({ chain, anchors, purpose, now, crypto });
  if (host !== undefined && !trust.toolkit.matchesHost(chain[0], host)) {
    const names = [...chain[0].dnsNames, ...chain[0].ipAddresses].join(', ') || chain[0].subject;
    const problem = `The server's certificate is for ${quote(names)}, not for ${quote(host)}`;
    throw new DtlsError('certificate_name_mismatch', `${problem}. Check the host, or set servername.`);
  }
  return path;
}

/** The way from a certificate in a handshake to a verified identity. */
export function* authenticate(trust: Trust, claim: Claim, crypto: CryptoProvider): Task<VerifiedIdentity> {
  yield* checkPossession(claim, crypto);
  return yield* judge(trust, claim, crypto);
}

/** All checks but the proof of the key. Alone, it is only for a chain that a saved session has proven. */
export function* judge(trust: Trust, claim: Candidate, crypto: CryptoProvider): Task<VerifiedIdentity> {
  const { anchors, pins, fingerprints, verify } = trust;
  const pin = bytesToHex(crypto.hash('sha256', claim.chain[0].publicKey.spki));
  let identity: CertificateIdentity = { type: 'x509', chain: claim.chain, pin, verifiedBy: [] };

  if (anchors) {
    identity = { ...identity, chain: yield* checkPath(trust, anchors, claim, crypto), verifiedBy: ['ca'] };
  }
  if (pins) {
    if (!pins.has(pin))
      throw new DtlsError('pin_mismatch', `The peer's key is not pinned. Its pin is ${pin}.`);
    identity = { ...identity, verifiedBy: [...identity.verifiedBy, 'pin'] };
  }
  if (fingerprints) {
    const { der } = claim.chain[0];
    if (!fingerprints.some(({ hash, value }) => bytesToHex(crypto.hash(hash, der)) === value)) {
      throw new DtlsError('pin_mismatch', "The peer's certificate does not have the expected fingerprint.");
    }
    identity = { ...identity, verifiedBy: [...identity.verifiedBy, 'fingerprint'] };
  }
  if (verify) {
    const { address, servername } = claim;
    const verdict: unknown = yield* callHook('verify', () => verify(identity, { address, servername }));
    if (verdict !== true)
      throw new DtlsError('peer_rejected', 'The verify hook did not return true for the peer.');
    identity = { ...identity, verifiedBy: [...identity.verifiedBy, 'hook'] };
  }
  return identity as VerifiedIdentity;
}
