import { binaryToBytes, bytesToBinary, bytesToHex, concatBytes, equalBytes, partOf } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { struct, vector16 } from '../codec/writer.js';
import { checkExport, type Exporter } from '../crypto/exporter.js';
import { AEAD_SIZES, type CryptoProvider } from '../crypto/provider.js';
import { FINISHED_CHECKED, type FinishedChecked } from '../handshake/established.js';
import { badFinished } from '../handshake/mismatch.js';
import { opposite, type Side } from '../handshake/side.js';
import { RANDOM_SIZE } from '../messages/hello.js';
import type { Suite12 } from '../messages/suites.js';
import { AeadProtection, fixedIvSize } from '../record/aead-protection.js';
import { CbcProtection } from '../record/cbc-protection.js';
import type { RecordProtection } from '../record/protection.js';
import { prf } from './prf.js';

type Direction = 'read' | 'write';

const MASTER_SECRET_SIZE = 48;
const VERIFY_DATA_SIZE = 12;
export interface KeyParameters {
  readonly suite: Suite12;
  /** The client's random, then the server's. */
  readonly randoms: Uint8Array;
  readonly extendedMasterSecret: boolean;
}

/** RFC 5246 §8.1 and RFC 7627 §4. `transcript` ends with ClientKeyExchange. It wipes `premaster`. */
export function masterSecretOf(
  crypto: CryptoProvider,
  parameters: KeyParameters,
  premaster: Uint8Array,
  transcript: Uint8Array,
): Uint8Array {
  const { suite, randoms, extendedMasterSecret } = parameters;
  const label = extendedMasterSecret ? 'extended master secret' : 'master secret';
  const seed = extendedMasterSecret ? crypto.hash(suite.hash, transcript) : randoms;
  const secret = prf(crypto, suite.hash, premaster, label, seed, MASTER_SECRET_SIZE);
  premaster.fill(0);
  return secret;
}

/** The key schedule of version 1.2. The secret stays in private fields, out of reach of logs. */
export class MasterSecret implements Exporter {
  readonly #crypto: CryptoProvider;
  readonly #suite: Suite12;
  readonly #isExtended: boolean;
  /** The two randoms, and then the secret. */
  readonly #bytes: string;

  constructor(crypto: CryptoProvider, parameters: KeyParameters, secret: Uint8Array) {
    this.#crypto = crypto;
    this.#suite = parameters.suite;
    this.#isExtended = parameters.extendedMasterSecret;
    this.#bytes = bytesToBinary(concatBytes(parameters.randoms, secret));
  }

  get #randoms(): Uint8Array {
    return binaryToBytes(this.#bytes.slice(0, 2 * RANDOM_SIZE));
  }

  get #secret(): Uint8Array {
    return binaryToBytes(this.#bytes.slice(2 * RANDOM_SIZE));
  }

  /** Expands the key block (RFC 5246 §6.3) into the protection of each direction, as seen from `side`. */
  protections(
    side: Side,
    ids: Record<Direction, Uint8Array>,
    encryptThenMac = false,
  ): Record<Direction, RecordProtection> {
    const [{ cipher }, crypto, randoms] = [this.#suite, this.#crypto, this.#randoms];
    // CBC takes no IV from the key block, since each record carries its whole IV.
    const [macSize, keySize, ivSize] =
      cipher === 'aes-128-cbc' ? [32, 16, 0] : [0, AEAD_SIZES[cipher].key, fixedIvSize(cipher)];
    const seed = concatBytes(randoms.subarray(RANDOM_SIZE), randoms.subarray(0, RANDOM_SIZE));
    const block = this.#prf('key expansion', seed, 2 * (macSize + keySize + ivSize));
    const protection = (sender: Side, id: Uint8Array): RecordProtection => {
      /** The block has each part twice, the client's first. */
      const part = (before: number, size: number): Uint8Array => {
        const start = 2 * before + (sender === 'client' ? 0 : size);
        return partOf(block, start, start + size);
      };
      const key = part(macSize, keySize);
      return cipher === 'aes-128-cbc'
        ? new CbcProtection(crypto.cbc({ key, macKey: part(0, macSize), encryptThenMac }), id)
        : new AeadProtection(cipher, crypto.aead(cipher, key), part(keySize, ivSize), id);
    };
    return { write: protection(side, ids.write), read: protection(opposite(side), ids.read) };
  }

  /** RFC 5246 §7.4.9. */
  verifyData(sender: Side, transcript: Uint8Array): Uint8Array {
    const hash = this.#crypto.hash(this.#suite.hash, transcript);
    return this.#prf(`${sender} finished`, hash, VERIFY_DATA_SIZE);
  }

  checkFinished(sender: Side, transcript: Uint8Array, verifyData: Uint8Array): FinishedChecked {
    if (equalBytes(this.verifyData(sender, transcript), verifyData)) return FINISHED_CHECKED;
    throw badFinished(sender);
  }

  /** A line of the SSLKEYLOGFILE format. */
  keylogLine(): string {
    const clientRandom = this.#randoms.subarray(0, RANDOM_SIZE);
    return `CLIENT_RANDOM ${bytesToHex(clientRandom)} ${bytesToHex(this.#secret)}`;
  }

  /** RFC 5705 §4. */
  export(length: number, label: string, context: Uint8Array | undefined): Uint8Array {
    checkExport({ length, label, context }, { length: 0xffff, label: Infinity });
    const randoms = this.#randoms;
    if (!this.#isExtended) {
      const problem =
        'The peer lacks the extended master secret, so exported keys would not be unique to this session';
      throw new DtlsError('exporter_unavailable', `${problem} (RFC 7627 §5.4).`);
    }
    return this.#prf(label, context ? struct(randoms, vector16(context)) : randoms, length);
  }

  #prf(label: string, seed: Uint8Array, length: number): Uint8Array {
    return prf(this.#crypto, this.#suite.hash, this.#secret, label, seed, length);
  }
}
