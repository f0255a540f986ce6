import type { Address } from '../../../lib/base/address.js';

export type Keys = ReadonlyMap<string, Uint8Array>;

/** A session, as far as it matters here. */
export interface KeyHolder {
  readonly peer: { readonly name: string; readonly address: Address };
  readonly isImported: boolean;
}

interface Revocation {
  readonly at: number;
  /** The latest addresses that have been given the identity's new key. */
  informed: readonly Address[];
}

/** Far longer than a handshake takes to time out. */
const REMEMBERED_FOR = 600_000;
const MAX_INFORMED = 8;

/**
 * The keys in force, and those that were lately revoked. A handshake looks its key up before it ends, so a peer that
 * holds its last flight back can get a session with a key that has been revoked in between.
 */
export class Keyring {
  #keys: Keys;
  /** The oldest comes first. */
  readonly #revocations = new Map<string, Revocation>();

  constructor(keys: Keys) {
    this.#keys = keys;
  }

  get keys(): Keys {
    return this.#keys;
  }

  lookUp(identity: string, address: Address): Uint8Array | undefined {
    const key = this.#keys.get(identity);
    const revocation = key && this.#revocations.get(identity);
    if (revocation) revocation.informed = [address, ...revocation.informed].slice(0, MAX_INFORMED);
    return key;
  }

  /**
   * An imported session's key is checked again on arrival, but perhaps under its old address, so any address counts.
   */
  isRevoked({ peer, isImported }: KeyHolder): boolean {
    const isPeer = ({ host, port }: Address): boolean =>
      isImported || (host === peer.address.host && port === peer.address.port);
    return this.#revocations.get(peer.name)?.informed.some(isPeer) === false;
  }

  /** Returns the identities whose keys are gone or have changed. */
  replace(keys: Keys, now: number): string[] {
    const revoked: string[] = [];
    for (const [identity, old] of this.#keys) {
      const key = keys.get(identity);
      if (key && Buffer.compare(key, old) === 0) continue;
      revoked.push(identity);
      this.#revocations.delete(identity);
      this.#revocations.set(identity, { at: now, informed: [] });
    }
    this.#keys = keys;
    return revoked;
  }

  forgetOldRevocations(now: number): void {
    for (const [identity, { at }] of this.#revocations) {
      if (now - at < REMEMBERED_FOR) return;
      this.#revocations.delete(identity);
    }
  }
}
