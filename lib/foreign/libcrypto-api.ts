/** The AEADs, by the name that the rest of the library gives them. Sizes are in bytes. */
export const AEADS = {
  'aes-128-gcm': { cipher: 'aes-128-gcm', keySize: 16, tagSize: 16 },
  'aes-256-gcm': { cipher: 'aes-256-gcm', keySize: 32, tagSize: 16 },
  'chacha20-poly1305': { cipher: 'chacha20-poly1305', keySize: 32, tagSize: 16 },
  'aes-128-ccm': { cipher: 'aes-128-ccm', keySize: 16, tagSize: 16 },
  'aes-128-ccm-8': { cipher: 'aes-128-ccm', keySize: 16, tagSize: 8 },
  'aes-256-ccm-8': { cipher: 'aes-256-ccm', keySize: 32, tagSize: 8 },
} as const;

export type AeadSpec = (typeof AEADS)[keyof typeof AEADS];

/** The ciphers that hide a record's number (RFC 9147 §4.2.3). */
export const MASKS = {
  'aes-128-ecb': { keySize: 16 },
  'aes-256-ecb': { keySize: 32 },
  chacha20: { keySize: 32 },
} as const;

export const HASHES = { sha256: { size: 32 }, sha384: { size: 48 }, sha512: { size: 64 } } as const;

export const NONCE_SIZE = 12;
export const SAMPLE_SIZE = 16;
export const X25519_SIZE = 32;
/** The longest plaintext, or message of an HMAC. No record is longer (RFC 5246 §6.2.3). */
export const MAX_TEXT = 2 ** 14 + 2048;
/** The longest additional data. A record's is under 300 bytes, even with the longest Connection ID. */
export const MAX_AAD = 1024;
/** The longest key of an HMAC. */
export const MAX_KEY = 256;

/**
 * One AEAD, under any key. A key is a string of one character a byte, which is how a session holds it.
 * `owner` is the object that holds the key: while calls come from one owner, its key is set up only once.
 */
export interface AeadCalls {
  /** Writes the ciphertext and then the tag into `output`, from `offset` on. */
  seal(
    owner: object,
    key: string,
    nonce: Uint8Array,
    aad: Uint8Array,
    plaintext: Uint8Array,
    output: Uint8Array,
    offset: number,
  ): void;
  /** Returns `undefined` if `sealed` is not authentic. */
  open(
    owner: object,
    key: string,
    nonce: Uint8Array,
    aad: Uint8Array,
    sealed: Uint8Array,
  ): Uint8Array | undefined;
}

/** Gives the first two bytes of the mask. */
export type MaskCall = (key: string, sample: Uint8Array) => Uint8Array;

export type HmacCall = (key: Uint8Array, message: Uint8Array) => Uint8Array;

export interface X25519Calls {
  publicKey(secretKey: Uint8Array): Uint8Array;
  /** Throws for a peer key of low order. Our own `publicKey` spares OpenSSL from computing it again. */
  agree(secretKey: Uint8Array, publicKey: Uint8Array, peerKey: Uint8Array): Uint8Array;
}

/**
 * The OpenSSL inside Node. Each call throws a `RangeError` for a wrong length before OpenSSL sees anything,
 * and returns bytes in memory of their own.
 */
export interface Libcrypto {
  readonly aeads: Readonly<Record<keyof typeof AEADS, AeadCalls>>;
  readonly masks: Readonly<Record<keyof typeof MASKS, MaskCall>>;
  readonly hmacs: Readonly<Record<keyof typeof HASHES, HmacCall>>;
  readonly x25519: X25519Calls;
}

/** Returns a table with the same names, in which `make` has replaced each entry. */
export function mapTable<Name extends string, Entry, Result>(
  table: Readonly<Record<Name, Entry>>,
  make: (entry: Entry, name: Name) => Result,
): Record<Name, Result> {
  const names = Object.keys(table) as Name[];
  return Object.fromEntries(names.map((name) => [name, make(table[name], name)])) as Record<Name, Result>;
}
