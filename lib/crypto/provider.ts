export type HashName = 'sha256' | 'sha384' | 'sha512';
export type AeadName =
  'aes-128-gcm' | 'aes-256-gcm' | 'chacha20-poly1305' | 'aes-128-ccm' | 'aes-128-ccm-8' | 'aes-256-ccm-8';
/** What a suite protects its records with. CBC goes with HMAC-SHA256. */
export type BulkCipher = AeadName | 'aes-128-cbc';
/** An elliptic curve for the key exchange. `docs/reference/algorithms.md` has the IANA names. */
export type GroupName = 'x25519' | 'p256' | 'p384' | 'p521';
/** The type of a key that signs: ECDSA on one of three curves, Ed25519 or RSA. */
export type KeyType = 'p256' | 'p384' | 'p521' | 'ed25519' | 'rsa';
/** The curves that serve both ECDH and ECDSA. */
export type CurveName = GroupName & KeyType;

/** As WebCrypto and JWK spell them. */
export const NIST_NAMES: Readonly<Record<CurveName, string>> = {
  p256: 'P-256',
  p384: 'P-384',
  p521: 'P-521',
};

/** Key and tag sizes in bytes. Every nonce takes 12. */
export const AEAD_SIZES: Readonly<Record<AeadName, { readonly key: number; readonly tag: number }>> = {
  'aes-128-gcm': { key: 16, tag: 16 },
  'aes-256-gcm': { key: 32, tag: 16 },
  'chacha20-poly1305': { key: 32, tag: 16 },
  'aes-128-ccm': { key: 16, tag: 16 },
  'aes-128-ccm-8': { key: 16, tag: 8 },
  'aes-256-ccm-8': { key: 32, tag: 8 },
};

/** The size in bytes of a coordinate, and so of a shared secret. */
export const FIELD_SIZES: Readonly<Record<GroupName, number>> = { x25519: 32, p256: 32, p384: 48, p521: 66 };

/** An AEAD under one key. It keeps no argument, so callers may reuse their buffers. */
export interface Aead {
  /** Writes the ciphertext and then the tag into `output`, from `offset` on. */
  seal(nonce: Uint8Array, aad: Uint8Array, plaintext: Uint8Array, output: Uint8Array, offset: number): void;
  /** Returns the plaintext in memory of its own, or `undefined` if `sealed` is not authentic. */
  open(nonce: Uint8Array, aad: Uint8Array, sealed: Uint8Array): Uint8Array | undefined;
}

/** AES-128-CBC with HMAC-SHA256, under the keys of one direction. `header` is what the MAC covers before the length. */
export interface Cbc {
  /** The size of what `seal` returns for so many bytes. */
  sizeOf(length: number): number;
  /** Returns all of a record that follows its header. */
  seal(header: Uint8Array, plaintext: Uint8Array): Uint8Array;
  /** Returns the plaintext in memory of its own, or `undefined` if `sealed` is not authentic. */
  open(header: Uint8Array, sealed: Uint8Array): Uint8Array | undefined;
}

export interface CbcParameters {
  readonly key: Uint8Array;
  readonly macKey: Uint8Array;
  /** RFC 7366. */
  readonly encryptThenMac: boolean;
}

/** Makes at least two bytes to mask a record's number with, from 16 bytes of its ciphertext (RFC 9147 §4.2.3). */
export type Mask = (sample: Uint8Array) => Uint8Array;

/** One side of an ephemeral key agreement. */
export interface KeyShare {
  /** An uncompressed point, or the 32 bytes of X25519. */
  readonly publicKey: Uint8Array;
  /**
   * The shared secret, at the field's full width. `undefined` for a peer key that is compressed, of the
   * wrong length, off the curve or of low order (RFC 8422 §5.11).
   */
  agree(peerKey: Uint8Array): Uint8Array | undefined | Promise<Uint8Array | undefined>;
}

/** A public key, as a certificate holds it or a peer shows it. */
export interface PublicKey {
  /** The key's algorithm, and for ECDSA its curve. */
  readonly type: KeyType;
  /** The key as a SubjectPublicKeyInfo in DER. */
  readonly spki: Uint8Array;
  /** @internal Its subjectPublicKey alone: an uncompressed point, the 32 bytes of Ed25519, or a DER RSAPublicKey. */
  readonly raw: Uint8Array;
}

export type PrivateKey =
  | { readonly type: CurveName; /** At the curve's full width. */ readonly scalar: Uint8Array }
  | { readonly type: 'ed25519'; readonly seed: Uint8Array }
  | { readonly type: 'rsa'; /** An unencrypted DER PrivateKeyInfo. */ readonly pkcs8: Uint8Array };

/**
 * How to make a signature. An ECDSA signature is in DER. RSA-PSS uses MGF1 with the same hash, and a salt as
 * long as the hash.
 */
export type SignatureAlgorithm =
  | {
      readonly name: 'ecdsa' | 'rsa-pss' | 'rsa-pkcs1';
      readonly hash: HashName;
      /** @internal Only a certificate's RSA-PSS sets this. In a handshake, the salt is as long as the hash. */
      readonly saltLength?: number;
    }
  | { readonly name: 'ed25519' };

/** Signs with a key that it does not show. */
export type Signer = (algorithm: SignatureAlgorithm, data: Uint8Array) => Uint8Array | Promise<Uint8Array>;

/**
 * All the cryptography and all the randomness that a session uses, as a value for the `crypto` option. Most
 * of its members are internal, and later releases may add more. Do not implement it: take one from
 * {@link portableCrypto}.
 */
export interface CryptoProvider {
  /**
   * Every AEAD cipher, with the safest and fastest on this provider first. It sets the default order of
   * suites.
   */
  readonly aeads: readonly AeadName[];
  /** Returns `length` random bytes. */
  randomBytes(length: number): Uint8Array;
  /** @internal */
  hash(name: HashName, data: Uint8Array): Uint8Array;
  /** @internal */
  hmac(name: HashName, key: Uint8Array, data: Uint8Array): Uint8Array;
  /** @internal If this method exists, it is awaited before `aead`, `mask` or `cbc` is called for this cipher. */
  prepare?(name: BulkCipher): Promise<void> | undefined;
  /** @internal */
  aead(name: AeadName, key: Uint8Array): Aead;
  /** @internal */
  cbc(parameters: CbcParameters): Cbc;
  /** @internal With the block cipher of this AEAD. */
  mask(name: AeadName, key: Uint8Array): Mask;
  /** @internal */
  keyShare(group: GroupName): KeyShare | Promise<KeyShare>;
  /** @internal */
  signer(key: PrivateKey): Signer;
  /**
   * @internal `false` for a malformed key or signature, or an algorithm that does not fit the key. It fails only if
   * the runtime lacks the algorithm.
   */
  verify(
    key: PublicKey,
    algorithm: SignatureAlgorithm,
    data: Uint8Array,
    signature: Uint8Array,
  ): boolean | Promise<boolean>;
}
