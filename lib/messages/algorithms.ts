import type { Task } from '../base/task.js';
import type { CryptoProvider, GroupName, KeyShare } from '../crypto/provider.js';

export interface Group {
  readonly id: number;
  readonly name: GroupName;
}

/**
 * A post-quantum group of version 1.3, as a value for the `groups` option. It brings its own code, so only a
 * page that imports it from `rxjs-dtls/post-quantum` has that code in its bundle.
 */
export interface HybridGroup {
  /** The group's IANA code point. */
  readonly id: number;
  /** The group's name, as {@link Negotiated.group} gives it. */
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

/** The group of a client that names none, since every implementation has P-256. */
export const ASSUMED_GROUP = P256;
