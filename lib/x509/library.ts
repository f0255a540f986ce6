import type { CHash } from '@noble/hashes/utils.js';
import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import type { packages } from './packages.js';
import type { PemBlock } from './pem.js';

/** The packages behind the toolkit. The rest of this folder imports only their types; the platform loads them. */
export interface Library extends Readonly<typeof packages> {
  /** A page has none, and is told how to convert such a file. */
  readonly node?: NodeFormats;
}

/** What a block holds, or else why it gives nothing, as in "holds an archive that is damaged", and what to do. */
export type Contents = PemBlock[] | { readonly what: string; readonly advice: string };

/** Only options that hold a private key have a passphrase. */
export interface Unlock {
  readonly passphrase: string | undefined;
}

/** Throws if the padding is wrong, as it mostly is after a wrong passphrase. */
export type Decrypt = (ciphertext: Uint8Array, passphrase: string | undefined) => Uint8Array;

/** What takes `node:crypto`, as the formats of desktop tools do. Each throws for malformed input. */
export interface NodeFormats {
  /** PBKDF2 hardly ever uses SHA-224. It is here since a bundler would put it into each page's first download. */
  readonly sha224: CHash;
  /** Exports a private `KeyObject`, or a private `CryptoKey` that is extractable. */
  exportKey(key: unknown): PemBlock;
  decryptTripleDes(key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array): Uint8Array;
  /** The schemes of RFC 7292 appendix C. */
  pkcs12Scheme(library: Library, algorithm: AlgorithmIdentifier): Decrypt | undefined;
  openPkcs12(library: Library, der: Uint8Array, unlock: Unlock): Contents;
  /** `undefined` for a key that ssh-keygen can convert. */
  openSshKey(der: Uint8Array): Contents | undefined;
  sshPublicKey(line: string): PemBlock | undefined;
}
