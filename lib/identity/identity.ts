import type { PublicKey } from '../crypto/provider.js';
import type { Certificate, Chain } from '../x509/toolkit.js';

/** A peer that has proven a pre-shared key. */
export interface PskIdentity {
  readonly type: 'psk';
  /** The client's identity, exactly as it was sent. On a client it names the key that the server has proven. */
  readonly bytes: Uint8Array;
  /**
   * The identity as text. If the bytes are not UTF-8, each byte from 0x80 up becomes a lone surrogate, so that no two
   * identities have the same text. Such a text does not survive as UTF-8, and `encodeURIComponent` throws on it. So
   * where identities are binary, key your databases and topics by the hex of `bytes`.
   */
  readonly text: string;
}

/** A peer that has proven the key of an X.509 certificate. */
export interface CertificateIdentity {
  readonly type: 'x509';
  /**
   * The certificates, leaf first. With `ca` it is the validated path. Otherwise it is what the peer sent, and only the
   * leaf's key is proven.
   */
  readonly chain: Chain;
  /** The SHA-256 of the leaf's SubjectPublicKeyInfo, in hex. */
  readonly pin: string;
  /** The checks that the peer has passed, where `hook` is the option `verify`. It is empty under `insecure`. */
  readonly verifiedBy: readonly ('ca' | 'pin' | 'fingerprint' | 'hook')[];
}

/** A peer that has proven a key without a certificate, through `rawKey` or `outOfBand`. */
export interface RawKeyIdentity {
  readonly type: 'raw-key';
  readonly publicKey: PublicKey;
  /** The SHA-256 of its SubjectPublicKeyInfo, in hex. */
  readonly pin: string;
  /** The checks that the peer has passed, where `hook` is the option `verify`. It is empty under `insecure`. */
  readonly verifiedBy: readonly ('pin' | 'out-of-band' | 'hook')[];
}

/** A client with a certificate of its own making. It shows that this is the same client as before, not who it is. */
export interface OriginBoundIdentity {
  readonly type: 'origin-bound';
  /** The client's identifier: the SHA-256 of its key, in hex. It lasts until the client renews or forgets the key. */
  readonly pin: string;
  /** The origin that the certificate was made for, as in `https://gateway.example:5684`. */
  readonly origin: string;
  readonly certificate: Certificate;
  /** The checks that the peer has passed, where `hook` is the option `verify`. */
  readonly verifiedBy: readonly ('origin' | 'hook')[];
}

/** A peer that has proven a public key. */
export type KeyIdentity = CertificateIdentity | RawKeyIdentity | OriginBoundIdentity;

/** A client that was not asked for a certificate, or had none where one is optional. */
export interface AnonymousIdentity {
  readonly type: 'anonymous';
}

/**
 * What the peer of a session has proven. Later releases may add types and values of `verifiedBy`, so refuse an identity
 * of a type that you do not know.
 */
export type PeerIdentity = PskIdentity | KeyIdentity | AnonymousIdentity;

declare const verified: unique symbol;
/** An identity that has passed every check that the options ask for. Only `lib/identity` makes one. */
export type VerifiedIdentity = PeerIdentity & { readonly [verified]: true };

export const ANONYMOUS = Object.freeze({ type: 'anonymous' }) as VerifiedIdentity;

/** A name in a certificate counts only if an authority has vouched for it. */
export function nameOf(identity: PeerIdentity): string {
  if (identity.type === 'anonymous') return '';
  if (identity.type === 'psk') return identity.text;
  if (identity.type !== 'x509' || !identity.verifiedBy.includes('ca')) return identity.pin;
  return identity.chain[0].peerName || identity.pin;
}
