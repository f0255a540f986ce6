/*
 * Every foreign call for cryptography. OpenSSL never gets a pointer to a caller's bytes: each argument is
 * checked, and copied to its own field of one scratch block, which never leaves this module. That is also the
 * fastest way, since koffi passes a number for less than it takes to find the address of an array.
 *
 * A thread has one block and one set of contexts, which all its sessions share and which are never freed.
 */
import { binaryToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { type Koffi, loadKoffi, type Refuse } from './koffi.js';
import {
  type AeadCalls,
  AEADS,
  type AeadSpec,
  HASHES,
  type HmacCall,
  type Libcrypto,
  mapTable,
  type MaskCall,
  MASKS,
  MAX_AAD,
  MAX_KEY,
  MAX_TEXT,
  NONCE_SIZE,
  SAMPLE_SIZE,
  X25519_SIZE,
  type X25519Calls,
} from './libcrypto-api.js';
import { selfTest } from './libcrypto-self-test.js';
import { tuned } from './tuning.js';

// The fields of the scratch block, as offsets.
/** A `size_t` or a pointer that OpenSSL writes. */
const WORD = 0;
const KEY = WORD + 8;
const IV = KEY + MAX_KEY;
const PUBLIC_KEY = IV + SAMPLE_SIZE;
const RESULT = PUBLIC_KEY + X25519_SIZE;
const AAD = RESULT + HASHES.sha512.size;
const TEXT = AAD + MAX_AAD;
/** An AEAD's text ends here, so that one copy moves it together with its tag. */
const TAG = TEXT + MAX_TEXT;
const PARAMS = TAG + 16;
const BLOCK_SIZE = PARAMS + 2048;

// From OpenSSL's evp.h and core.h.
const NULL = 0;
const [DECRYPT, ENCRYPT] = [0, 1];
const [EVP_CTRL_AEAD_SET_IVLEN, EVP_CTRL_AEAD_SET_TAG] = [0x9, 0x11];
const [EVP_PKEY_PUBLIC_KEY, EVP_PKEY_KEYPAIR] = [0x86, 0x87];
const [OSSL_PARAM_UTF8_STRING, OSSL_PARAM_OCTET_STRING] = [4, 5];
const OSSL_PARAM_SIZE = 40;

type Param = readonly [name: string, type: number, address: number, size: number];

function declare(koffi: Koffi) {
  const library = koffi.load(null);
  const func = (prototype: string) => library.func(prototype.replaceAll('ptr', 'uintptr_t'));
  return {
    clearErrors: func('void ERR_clear_error()'),
    cipherFetch: func('ptr EVP_CIPHER_fetch(ptr library, const char *name, ptr properties)'),
    cipherNew: func('ptr EVP_CIPHER_CTX_new()'),
    cipherCtrl: func('int EVP_CIPHER_CTX_ctrl(ptr ctx, int type, int size, ptr data)'),
    cipherGet: func('int EVP_CIPHER_CTX_get_params(ptr ctx, ptr params)'),
    cipherInit: func('int EVP_CipherInit_ex2(ptr ctx, ptr cipher, ptr key, ptr iv, int enc, ptr params)'),
    cipherUpdate: func('int EVP_CipherUpdate(ptr ctx, ptr output, ptr written, ptr input, int size)'),
    cipherFinal: func('int EVP_CipherFinal_ex(ptr ctx, ptr output, ptr written)'),
    macFetch: func('ptr EVP_MAC_fetch(ptr library, const char *name, ptr properties)'),
    macNew: func('ptr EVP_MAC_CTX_new(ptr mac)'),
    macSet: func('int EVP_MAC_CTX_set_params(ptr ctx, ptr params)'),
    macInit: func('int EVP_MAC_init(ptr ctx, ptr key, size_t size, ptr params)'),
    macUpdate: func('int EVP_MAC_update(ptr ctx, ptr input, size_t size)'),
    macFinal: func('int EVP_MAC_final(ptr ctx, ptr output, ptr written, size_t room)'),
    importerNew: func('ptr EVP_PKEY_CTX_new_from_name(ptr library, const char *name, ptr properties)'),
    importInit: func('int EVP_PKEY_fromdata_init(ptr ctx)'),
    importKey: func('int EVP_PKEY_fromdata(ptr ctx, ptr result, int selection, ptr params)'),
    publicKey: func('int EVP_PKEY_get_raw_public_key(ptr key, ptr output, ptr room)'),
    keyFree: func('void EVP_PKEY_free(ptr key)'),
    deriveNew: func('ptr EVP_PKEY_CTX_new(ptr key, ptr engine)'),
    deriveInit: func('int EVP_PKEY_derive_init(ptr ctx)'),
    derivePeer: func('int EVP_PKEY_derive_set_peer_ex(ptr ctx, ptr peer, int validate)'),
    derive: func('int EVP_PKEY_derive(ptr ctx, ptr output, ptr room)'),
    deriveFree: func('void EVP_PKEY_CTX_free(ptr ctx)'),
  };
}

function checkSize(what: string, size: number, expected: number): void {
  if (size !== expected) throw new RangeError(`${what} must have ${expected} bytes, not ${size}.`);
}

function checkLimit(what: string, size: number, limit: number): number {
  if (size >= 0 && size <= limit) return size;
  throw new RangeError(`${what} must have 0 to ${limit} bytes, not ${size}.`);
}

class Binding {
  readonly #evp: ReturnType<typeof declare>;
  /** V8 never moves the bytes of an `ArrayBuffer`. Each call holds this array, which keeps them alive. */
  readonly #block = new Uint8Array(new ArrayBuffer(BLOCK_SIZE));
  readonly #words = new DataView(this.#block.buffer);
  readonly #base: number;
  #paramsEnd = PARAMS;

  constructor(koffi: Koffi) {
    this.#evp = declare(koffi);
    this.#base = Number(koffi.address(Buffer.from(this.#block.buffer)));
    if (!Number.isSafeInteger(this.#base + BLOCK_SIZE)) throw new Error('Addresses do not fit in a number.');
  }

  aead({ cipher, keySize, tagSize }: AeadSpec): AeadCalls {
    const { cipherCtrl, cipherInit, cipherUpdate, cipherFinal, cipherGet, clearErrors } = this.#evp;
    const [block, base] = [this.#block, this.#base];
    const keyField = block.subarray(KEY, KEY + keySize);
    const tagParams = this.#params(['tag', OSSL_PARAM_OCTET_STRING, base + TAG, tagSize]);
    // CCM needs its sizes before the key, and the text's length before the additional data. It has no final step.
    const isCcm = cipher.endsWith('ccm');

    /** Gives a function that transforms the text in place, and tells whether OpenSSL accepted it. */
    const direction = (enc: number, params: number) => {
      const ctx = this.#cipherContext(cipher, enc);
      if (isCcm) {
        this.#must(cipherCtrl(ctx, EVP_CTRL_AEAD_SET_IVLEN, NONCE_SIZE, NULL), cipher);
        this.#must(cipherCtrl(ctx, EVP_CTRL_AEAD_SET_TAG, tagSize, NULL), cipher);
      }
      let lastOwner: object | undefined;
      let lastKey = '';
      const run = (owner: object, key: string, nonce: Uint8Array, aad: Uint8Array, size: number): boolean => {
        checkSize('The key', key.length, keySize);
        checkSize('The nonce', nonce.length, NONCE_SIZE);
        const aadSize = checkLimit('The additional data', aad.length, MAX_AAD);
        // The owners are compared first, since the time to compare two sessions' keys would leak something about the
        // keys.
        const hasKey = owner === lastOwner && key === lastKey;
        // Whatever interrupts the calls below, the next record sets its key up anew.
        lastOwner = undefined;
        if (!hasKey) binaryToBytes(key, keyField);
        block.set(nonce, IV);
        block.set(aad, AAD);
        const text = base + TAG - size;
        const done =
          cipherInit(ctx, NULL, hasKey ? NULL : base + KEY, base + IV, enc, params) === 1 &&
          (!isCcm || cipherUpdate(ctx, NULL, base + WORD, NULL, size) === 1) &&
          cipherUpdate(ctx, NULL, base + WORD, base + AAD, aadSize) === 1 &&
          cipherUpdate(ctx, text, base + WORD, text, size) === 1 &&
          (isCcm || cipherFinal(ctx, base + RESULT, base + WORD) === 1);
        lastKey = key;
        if (done) lastOwner = owner;
        return done;
      };
      return { ctx, run };
    };
    const { ctx: sealer, run: encrypt } = direction(ENCRYPT, NULL);
    const { run: decrypt } = direction(DECRYPT, tagParams);

    return {
      seal: (owner, key, nonce, aad, plaintext, output, offset) => {
        const size = checkLimit('The plaintext', plaintext.length, MAX_TEXT);
        if (!Number.isInteger(offset) || offset < 0 || offset + size + tagSize > output.length) {
          throw new RangeError(`The output has no room for ${size + tagSize} bytes at offset ${offset}.`);
        }
        block.set(plaintext, TAG - size);
        this.#must(encrypt(owner, key, nonce, aad, size) ? cipherGet(sealer, tagParams) : 0, cipher);
        output.set(block.subarray(TAG - size, TAG + tagSize), offset);
      },
      open: (owner, key, nonce, aad, sealed) => {
        const size = checkLimit('The sealed text', sealed.length, MAX_TEXT + tagSize) - tagSize;
        if (size < 0) return undefined;
        block.set(sealed, TAG - size);
        if (decrypt(owner, key, nonce, aad, size)) return block.slice(TAG - size, TAG);
        // GCM and ChaCha20 write the plaintext before they check the tag.
        block.fill(0, TAG - size, TAG);
        clearErrors();
        return undefined;
      },
    };
  }

  mask(cipher: keyof typeof MASKS, keySize: number): MaskCall {
    const { cipherInit, cipherUpdate } = this.#evp;
    const [block, base] = [this.#block, this.#base];
    const keyField = block.subarray(KEY, KEY + keySize);
    const ctx = this.#cipherContext(cipher, ENCRYPT);
    // AES encrypts the sample. ChaCha20 takes it as its counter and nonce, and encrypts zeros.
    const [iv, input, size] =
      cipher === 'chacha20' ? [base + IV, base + this.#reserve(2), 2] : [NULL, base + IV, SAMPLE_SIZE];
    return (key, sample) => {
      checkSize('The key', key.length, keySize);
      checkSize('The sample', sample.length, SAMPLE_SIZE);
      binaryToBytes(key, keyField);
      block.set(sample, IV);
      this.#must(cipherInit(ctx, NULL, base + KEY, iv, ENCRYPT, NULL), cipher);
      this.#must(cipherUpdate(ctx, base + RESULT, base + WORD, input, size), cipher);
      return block.slice(RESULT, RESULT + 2);
    };
  }

  hmac(hash: keyof typeof HASHES, size: number): HmacCall {
    const { macFetch, macNew, macSet, macInit, macUpdate, macFinal } = this.#evp;
    const [block, base] = [this.#block, this.#base];
    const ctx = this.#made(macNew(this.#made(macFetch(NULL, 'HMAC', NULL), 'HMAC')), 'HMAC');
    const params = this.#params(['digest', OSSL_PARAM_UTF8_STRING, this.#constant(hash), hash.length]);
    this.#must(macSet(ctx, params), 'HMAC');
    return (key, message) => {
      const keySize = checkLimit('The key', key.length, MAX_KEY);
      const messageSize = checkLimit('The message', message.length, MAX_TEXT);
      block.set(key, KEY);
      block.set(message, TEXT);
      this.#must(macInit(ctx, base + KEY, keySize, NULL), 'HMAC');
      this.#must(macUpdate(ctx, base + TEXT, messageSize), 'HMAC');
      this.#must(macFinal(ctx, base + RESULT, base + WORD, size), 'HMAC');
      return block.slice(RESULT, RESULT + size);
    };
  }

  x25519(): X25519Calls {
    const evp = this.#evp;
    const [block, base, words] = [this.#block, this.#base, this.#words];
    const importer = this.#made(evp.importerNew(NULL, 'X25519', NULL), 'X25519');
    this.#must(evp.importInit(importer), 'X25519');
    const secret: Param = ['priv', OSSL_PARAM_OCTET_STRING, base + KEY, X25519_SIZE];
    const point: Param = ['pub', OSSL_PARAM_OCTET_STRING, base + PUBLIC_KEY, X25519_SIZE];
    const [secretOnly, pair, pointOnly] = [
      this.#params(secret),
      this.#params(secret, point),
      this.#params(point),
    ];

    /** The key lives only while `use` runs. */
    const withKey = (selection: number, params: number, use: (key: bigint) => Uint8Array): Uint8Array => {
      words.setBigUint64(WORD, 0n, true);
      this.#must(evp.importKey(importer, base + WORD, selection, params), 'X25519');
      const key = words.getBigUint64(WORD, true);
      try {
        return use(key);
      } finally {
        evp.keyFree(key);
        block.fill(0, KEY, AAD);
      }
    };
    const resultOf = (call: (...values: unknown[]) => number, subject: number | bigint): Uint8Array => {
      words.setBigUint64(WORD, BigInt(X25519_SIZE), true);
      this.#must(call(subject, base + RESULT, base + WORD), 'X25519');
      return block.slice(RESULT, RESULT + X25519_SIZE);
    };
    const derive = (ours: bigint, theirs: bigint): Uint8Array => {
      const ctx = this.#made(evp.deriveNew(ours, NULL), 'X25519');
      try {
        this.#must(evp.deriveInit(ctx), 'X25519');
        // Any 32 bytes are a valid key. It is the derivation that refuses one of low order (RFC 7748 §6.1).
        this.#must(evp.derivePeer(ctx, theirs, 0), 'X25519');
        return resultOf(evp.derive, ctx);
      } finally {
        evp.deriveFree(ctx);
      }
    };

    return {
      publicKey(secretKey) {
        checkSize('The secret key', secretKey.length, X25519_SIZE);
        block.set(secretKey, KEY);
        return withKey(EVP_PKEY_KEYPAIR, secretOnly, (key) => resultOf(evp.publicKey, key));
      },
      agree(secretKey, publicKey, peerKey) {
        checkSize('The secret key', secretKey.length, X25519_SIZE);
        checkSize('The public key', publicKey.length, X25519_SIZE);
        checkSize("The peer's key", peerKey.length, X25519_SIZE);
        block.set(secretKey, KEY);
        block.set(publicKey, PUBLIC_KEY);
        return withKey(EVP_PKEY_KEYPAIR, pair, (ours) => {
          block.set(peerKey, PUBLIC_KEY);
          return withKey(EVP_PKEY_PUBLIC_KEY, pointOnly, (theirs) => derive(ours, theirs));
        });
      },
    };
  }

  #cipherContext(name: string, enc: number): number {
    const cipher = this.#made(this.#evp.cipherFetch(NULL, name, NULL), name);
    const ctx = this.#made(this.#evp.cipherNew(), name);
    this.#must(this.#evp.cipherInit(ctx, cipher, NULL, NULL, enc, NULL), name);
    return ctx;
  }

  /** Lays out an array of `OSSL_PARAM`, which an entry of zeros ends, and returns its address. */
  #params(...params: Param[]): number {
    const start = this.#reserve(OSSL_PARAM_SIZE * (params.length + 1));
    params.forEach(([name, ...members], index) => {
      [this.#constant(name), ...members].forEach((value, member) => {
        this.#words.setBigUint64(start + OSSL_PARAM_SIZE * index + 8 * member, BigInt(value), true);
      });
    });
    return this.#base + start;
  }

  /** Lays out a C string, and returns its address. */
  #constant(text: string): number {
    const start = this.#reserve(text.length + 1);
    this.#block.set(binaryToBytes(text), start);
    return this.#base + start;
  }

  #reserve(size: number): number {
    const start = this.#paramsEnd;
    this.#paramsEnd = checkLimit('The scratch block', start + 8 * Math.ceil(size / 8), BLOCK_SIZE);
    return start;
  }

  #must(status: number, algorithm: string): void {
    if (status === 1) return;
    // node:crypto shares OpenSSL's error queue, and would take an entry that was left there for an error of its own.
    this.#evp.clearErrors();
    throw new Error(`OpenSSL refused a call for ${algorithm}.`);
  }

  #made(pointer: number, algorithm: string): number {
    this.#must(pointer === NULL ? 0 : 1, algorithm);
    return pointer;
  }
}

const unavailable: Refuse = (reason, details) =>
  new DtlsError('transport_failed', `It cannot call OpenSSL: ${reason}`, details);

/** Throws if a symbol or an algorithm is missing, or if the self-test fails. */
export function bindLibcrypto(koffi: Koffi): Libcrypto {
  const binding = new Binding(koffi);
  const calls: Libcrypto = {
    aeads: mapTable(AEADS, (aead) => binding.aead(aead)),
    masks: mapTable(MASKS, ({ keySize }, cipher) => binding.mask(cipher, keySize)),
    hmacs: mapTable(HASHES, ({ size }, hash) => binding.hmac(hash, size)),
    x25519: binding.x25519(),
  };
  selfTest(calls);
  return calls;
}

export const libcrypto = tuned(() => bindLibcrypto(loadKoffi(unavailable)));
