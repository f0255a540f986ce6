import type { CryptoProvider, GroupName, KeyKind, KeyShare, SignatureAlgorithm } from '../crypto/provider.js';
import type { Task } from '../task.js';

export interface Group {
  readonly id: number;
  readonly name: GroupName;
}

/** A group of 1.3 that brings its own code, and in which the server's share depends on the client's. */
export interface HybridGroup {
  readonly id: number;
  readonly name: 'x25519mlkem768';
  /** @internal */
  offer(crypto: CryptoProvider): Task<KeyShare>;
  /** @internal */
  answer(crypto: CryptoProvider, clientKey: Uint8Array): Task<{ publicKey: Uint8Array; secret: Uint8Array }>;
}

const P256: Group = { id: 23, name: 'p256' };

/** RFC 8422 §5.1.1, in our order of preference. */
export const GROUPS: readonly Group[] = [{ id: 29, name: 'x25519' }, P256, { id: 24, name: 'p384' }];

export function groupName(id: number | undefined): GroupName | undefined {
  return GROUPS.find((group) => group.id === id)?.name;
}

/** For a client that names no group: the one that every implementation has. */
export const ASSUMED_GROUP = P256;

export interface SignatureScheme {
  readonly id: number;
  readonly algorithm: SignatureAlgorithm;
  /** The key that it is made for. Before 1.3 an ECDSA scheme fixes only the hash, and fits either curve. */
  readonly key: KeyKind | undefined;
}

/** RFC 8446 §4.2.3, whose code points hold for 1.2 as well, in our order of preference. */
export const SIGNATURE_SCHEMES: readonly SignatureScheme[] = [
  { id: 0x0403, algorithm: { name: 'ecdsa', hash: 'sha256' }, key: 'p256' },
  { id: 0x0503, algorithm: { name: 'ecdsa', hash: 'sha384' }, key: 'p384' },
  { id: 0x0603, algorithm: { name: 'ecdsa', hash: 'sha512' }, key: undefined },
  { id: 0x0807, algorithm: { name: 'ed25519' }, key: 'ed25519' },
  { id: 0x0804, algorithm: { name: 'rsa-pss', hash: 'sha256' }, key: 'rsa' },
  { id: 0x0805, algorithm: { name: 'rsa-pss', hash: 'sha384' }, key: 'rsa' },
  { id: 0x0806, algorithm: { name: 'rsa-pss', hash: 'sha512' }, key: 'rsa' },
  { id: 0x0401, algorithm: { name: 'rsa-pkcs1', hash: 'sha256' }, key: 'rsa' },
  { id: 0x0501, algorithm: { name: 'rsa-pkcs1', hash: 'sha384' }, key: 'rsa' },
  { id: 0x0601, algorithm: { name: 'rsa-pkcs1', hash: 'sha512' }, key: 'rsa' },
];
