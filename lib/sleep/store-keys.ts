import { type Address, formatAddress } from '../base/address.js';
import { bytesToHex, utf8ToBytes } from '../base/bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';

type Hasher = Pick<CryptoProvider, 'hash'>;

/** The digest gives every key one length, and only characters that are safe in the name of a file. */
const keyOf = (crypto: Hasher, kind: string, bytes: Uint8Array): string =>
  `${kind}-${bytesToHex(crypto.hash('sha256', bytes).subarray(0, 16))}`;

/** A session is kept under what its next record will show: its Connection ID, or else its address. */
export function sessionKey(crypto: Hasher, address: Address, id?: Uint8Array): string {
  return id?.length ? keyOf(crypto, 'id', id) : keyOf(crypto, 'address', utf8ToBytes(formatAddress(address)));
}

export const nameKey = (crypto: Hasher, name: string): string => keyOf(crypto, 'name', utf8ToBytes(name));
