import { bytesToHex, equalBytes } from '../base/bytes.js';
import { DtlsError, quote } from '../base/errors.js';
import { callHook, type HookContext } from '../base/hook.js';
import { type Eventual, type Task, wait } from '../base/task.js';
import type { CryptoProvider, HashName, PublicKey } from '../crypto/provider.js';
import { schemeFits, SIGNATURE_SCHEMES } from '../crypto/signature-schemes.js';
import type { Certificate, CertificateToolkit, Chain, Crls } from '../x509/toolkit.js';
import { fingerprintOf } from '../x509/fingerprint.js';
import type { UnusableCertificate } from '../x509/unusable.js';
import type { CertificateIdentity, KeyIdentity, VerifiedIdentity } from './identity.js';
import type { KeyForm, Presented } from './presented.js';

/**
 * Decides on a peer that has proven its key and passed the other checks. Only `true` accepts the peer, and any other
 * answer fails the handshake with `peer_rejected`. It may return a value, a promise or an Observable. If it throws or
 * never answers, only that handshake fails.
 */
export type VerifyHook = (identity: KeyIdentity, context: HookContext) => Eventual<boolean>;

/** The hash of a whole certificate, as SDP carries it (RFC 8122 §5). */
export interface Fingerprint {
  readonly hash: HashName;
  /** Lower-case hex. */
  readonly value: string;
}

/** A server's key that a client knows beforehand, and whether its hello has it whole or as a hash. */
export interface KnownKey {
  readonly key: PublicKey;
  readonly whole: boolean;
}

/** How a peer's key is judged: every check that is present, and applies to the key's form, must pass. */
export interface Trust {
  readonly toolkit: CertificateToolkit;

  readonly maxChain: number;
  /** The forms that the options give a way to judge. */
  readonly forms: readonly KeyForm[];
  readonly anchors: readonly Certificate[] | undefined;
  /** What `ca` holds beside the anchors. */
  readonly unusableAnchors: readonly UnusableCertificate[];
  readonly crls: Crls | undefined;
  readonly pins: ReadonlySet<string> | undefined;
  readonly fingerprints: readonly Fingerprint[] | undefined;
  readonly knownKeys: readonly KnownKey[];
  readonly verify: VerifyHook | undefined;
}

/** All that a judgement depends on beside the options. */
export interface VerifyParams extends HookContext {
  readonly now: number;
  /** The host that a server must prove. It is absent when the peer is a client. */
  readonly host?: string;
  /** A server's check of the origin in a client's certificate. It throws if that is not the server's. */
  readonly checkOrigin?: (origin: string) => void;
}

/** The signature by which the peer shows that it holds its key. */
export interface Proof {
  readonly scheme: number;
  readonly signed: Uint8Array;
  readonly signature: Uint8Array;
}

/** Everything that the checks work with. */
export interface VerifyContext {
  readonly trust: Trust;
  readonly crypto: CryptoProvider;
  readonly verifyParams: VerifyParams;
}

/** The way from a key in a handshake to a verified identity. */
export function* authenticate(
  context: VerifyContext,
  presented: Presented,
  proof: Proof,
): Task<VerifiedIdentity> {
  const { key } = presented;
  const scheme = SIGNATURE_SCHEMES.find(({ id }) => id === proof.scheme);
  if (scheme === undefined || !schemeFits(scheme, key.type)) {
    const problem = 'was not offered or does not fit its key';
    throw new DtlsError(
      'illegal_parameter',
      `The peer's signature scheme 0x${proof.scheme.toString(16)} ${problem}.`,
    );
  }
  if (!(yield* wait(context.crypto.verify(key, scheme.algorithm, proof.signed, proof.signature)))) {
    throw new DtlsError('bad_signature', "The peer's handshake signature does not match its key.");
  }
  return yield* consultHook(context, yield* checkKey(context, presented));
}

/** The last check, for a peer that has proved its key: by a signature, or by finishing a resumption. */
export function* consultHook(context: VerifyContext, identity: KeyIdentity): Task<VerifiedIdentity> {
  const { verify } = context.trust;
  if (verify === undefined) return identity as VerifiedIdentity;
  const { address, servername } = context.verifyParams;
  const verdict: unknown = yield* callHook('verify', () => verify(identity, { address, servername }));
  if (verdict !== true) {
    throw new DtlsError('peer_rejected', 'The verify hook did not return true for the peer.');
  }
  const accepted = { ...identity, verifiedBy: [...identity.verifiedBy, 'hook'] } as KeyIdentity;
  return accepted as VerifiedIdentity;
}

/** The checks of the key's form. They are pure, and so can run before anything is proven. */
export function* checkKey(context: VerifyContext, presented: Presented): Task<KeyIdentity> {
  const { trust, crypto, verifyParams } = context;
  if (!trust.forms.includes(presented.form)) {
    throw new DtlsError(
      'certificate_unsupported',
      `The options give no way to judge a peer by ${presented.form}.`,
    );
  }
  const publicKey = presented.key;
  const pin = bytesToHex(crypto.hash('sha256', publicKey.spki));
  switch (presented.form) {
    case 'x509':
      return yield* checkChain(context, presented, pin);
    case 'raw-key':
      return { type: 'raw-key', publicKey, pin, verifiedBy: checkPin(trust, pin) };
    case 'out-of-band':
      if (!trust.knownKeys.some(({ key }) => equalBytes(key.spki, publicKey.spki))) {
        throw new DtlsError('pin_mismatch', "The server's key is none of the out-of-band keys.");
      }
      return { type: 'raw-key', publicKey, pin, verifiedBy: ['out-of-band'] };
    case 'origin-bound': {
      const { certificate } = presented;
      if (!verifyParams.checkOrigin) {
        throw new DtlsError('certificate_unsupported', 'Only a client can be origin-bound.');
      }
      const origin = yield* trust.toolkit.readOrigin(certificate, crypto);
      verifyParams.checkOrigin(origin);
      return { type: 'origin-bound', pin, origin, certificate, verifiedBy: ['origin'] };
    }
  }
}

function checkPin({ pins }: Trust, pin: string): 'pin'[] {
  if (pins === undefined) return [];
  if (pins.has(pin)) return ['pin'];
  throw new DtlsError('pin_mismatch', `The peer's key is not pinned. Its pin is ${pin}.`);
}

function checkFingerprint({ trust, crypto }: VerifyContext, { der }: Certificate): 'fingerprint'[] {
  if (trust.fingerprints === undefined) return [];
  if (trust.fingerprints.some(({ hash, value }) => bytesToHex(crypto.hash(hash, der)) === value)) {
    return ['fingerprint'];
  }
  const problem = "The peer's certificate does not have the expected fingerprint";
  throw new DtlsError('pin_mismatch', `${problem}. It has ${fingerprintOf(der, crypto)}.`);
}

type PresentedChain = Extract<Presented, { form: 'x509' }>;

function* checkChain(
  context: VerifyContext,
  presented: PresentedChain,
  pin: string,
): Task<CertificateIdentity> {
  const { chain } = presented;
  const { anchors } = context.trust;
  const path = anchors && (yield* checkPath(context, anchors, presented));
  const verifiedBy = [
    ...(path ? ['ca' as const] : []),
    ...checkPin(context.trust, pin),
    ...checkFingerprint(context, chain[0]),
  ];
  return { type: 'x509', chain: path ?? chain, pin, verifiedBy };
}

function* checkPath(
  { trust, crypto, verifyParams }: VerifyContext,
  anchors: readonly Certificate[],
  presented: PresentedChain,
): Task<Chain> {
  const { host, now } = verifyParams;
  const purpose = host === undefined ? 'client' : 'server';
  const { chain } = presented;
  const unusable = { anchors: trust.unusableAnchors, chain: presented.unusable };
  const path = yield* trust.toolkit.validatePath({
    chain,
    anchors,
    unusable,
    crls: trust.crls,
    purpose,
    now,
    crypto,
  });
  if (host !== undefined && !trust.toolkit.matchesHost(chain[0], host)) {
    const names = [...chain[0].dnsNames, ...chain[0].ipAddresses].join(', ') || chain[0].subject;
    const problem = `The server's certificate is for ${quote(names)}, not for ${quote(host)}`;
    throw new DtlsError('certificate_name_mismatch', `${problem}. Check the host, or set servername.`);
  }
  return path;
}
