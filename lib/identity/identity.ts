import type { PublicKey } from '../crypto/provider.js';
import type { Certificate, Chain } from '../x509/toolkit.js';

export interface PskIdentity {
  readonly type: 'psk';
  /** The client's identity, exactly as sent. On a client it names the key that the server proved to hold. */
  readonly bytes: Uint8Array;
  /** The same as text. If it is not UTF-8, each byte from 0x80 up is a lone surrogate, so no two give the same text. */
  readonly text: string;
}

export interface CertificateIdentity {
  readonly type: 'x509';
  /** The validated path if `ca` was given. Otherwise as the peer sent it, and only the leaf's key is proven. */
  readonly chain: Chain;
  /** The SHA-256 of the leaf's SubjectPublicKeyInfo, in hex. */
  readonly pin: string;
  /** The checks that it passed. Empty under `insecure`. */
  readonly verifiedBy: readonly ('ca' | 'pin' | 'fingerprint' | 'hook')[];
}

/** A bare public key: sent in the handshake (RFC 7250), or known beforehand (`out-of-band`). */
export interface RawKeyIdentity {
  readonly type: 'raw-key';
  readonly publicKey: PublicKey;
  /** The SHA-256 of its SubjectPublicKeyInfo, in hex. */
  readonly pin: string;
  /** Empty under `insecure`. */
  readonly verifiedBy: readonly ('pin' | 'out-of-band' | 'hook')[];
}

/** A client with a certificate of its own making. It says that this is the same client as before, not who it is. */
export interface OriginBoundIdentity {
  readonly type: 'origin-bound';
  /** The client's identifier: the SHA-256 of its key, in hex. It is stable until the client rotates or forgets it. */
  readonly pin: string;
  readonly origin: string;
  readonly certificate: Certificate;
  readonly verifiedBy: readonly ('origin' | 'hook')[];
}

/** A peer that has proven a public key. */
export type KeyIdentity = CertificateIdentity | RawKeyIdentity | OriginBoundIdentity;

/** A client that was not asked for a certificate, or had none where one is optional. */
export interface AnonymousIdentity {
  readonly type: 'anonymous';
}

/** Later releases may add types, and values of `verifiedBy`. */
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
