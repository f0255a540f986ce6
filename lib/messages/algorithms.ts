import type { Task } from '../base/task.js';
import type { CryptoProvider, GroupName, KeyShare } from '../crypto/provider.js';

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
export const GROUPS: readonly Group[] = [
  { id: 29, name: 'x25519' },
  P256,
  { id: 24, name: 'p384' },
  { id: 25, name: 'p521' },
];

export function groupName(id: number | undefined): GroupName | undefined {
  return GROUPS.find((group) => group.id === id)?.name;
}

/** For a client that names no group: the one that every implementation has. */
export const ASSUMED_GROUP = P256;
