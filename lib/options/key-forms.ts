import { isBytes } from '../base/bytes.js';
import {
  checkInteger,
  checkKeys,
  checkMethods,
  checkNumber,
  checkType,
  invalidOption,
  listOf,
  readSwitch,
} from '../base/check.js';
import type { KeyInput } from '../crypto/credential.js';
import { obCert, renegotiationInfo } from '../messages/extensions.js';
import type { OriginStore } from '../origin-bound/store.js';

/** The settings of a server's `outOfBand`. */
export interface OutOfBandOptions {
  /**
   * The number of the hello extension, which both sides must agree on, since the draft was never given one. From 256 to
   * 65,535, except for the numbers of `ob_cert` and `renegotiation_info`. Default: 0xff10.
   */
  readonly extensionType?: number | undefined;
}

/**
 * A key that a client knows its server by: a public key, or a certificate of which only the key counts. Of a chain, in
 * any order, the server's own key counts. The hello carries the SHA-256 of the key, or the whole key with
 * `send: 'key'`.
 */
export type ServerKey = KeyInput | { readonly key: KeyInput; readonly send: 'hash' | 'key' };

/** The settings of a client's `outOfBand`. */
export interface ClientOutOfBandOptions extends OutOfBandOptions {
  /** The keys that the server may have. In the hello they may take 3,072 bytes together, and a hash takes 32. */
  readonly keys: ServerKey | readonly ServerKey[];
}

/** The settings of a client's `originBound`. */
export interface ClientOriginBoundOptions {
  /**
   * Where the certificates and their keys are kept. The default is a {@link memoryOriginStore}, which makes each run a
   * new client. To stay the same client, use `fileOriginStore` from `rxjs-dtls/file`, or in a page
   * `indexedDbOriginStore` from `rxjs-dtls/indexeddb`. If the store is full or fails, so does the handshake, because a
   * client must not become someone new unnoticed.
   */
  readonly store?: OriginStore | undefined;
  /**
   * How long a new certificate lasts, in milliseconds, from 30 to 365 days. After that the client makes a new key, and
   * so has a new `pin`. Default: 365 days.
   */
  readonly lifetime?: number | undefined;
  /**
   * Refuses to send the certificate in the clear, as 1.2 otherwise does. The server then needs
   * {@link ServerOriginBoundOptions.encrypted} too. The server's option alone is not enough: a request for a
   * certificate is not signed, so an attacker on the path can insert one. It changes nothing in 1.3. Default: `false`.
   */
  readonly encrypted?: boolean | undefined;
}

const DAY = 86_400_000;
const DEFAULT_EXTENSION_TYPE = 0xff10;

/** The numbers below 256 belong to extensions in common use, which a peer would mistake this extension for. */
function readExtensionType({ extensionType = DEFAULT_EXTENSION_TYPE }: OutOfBandOptions): number {
  checkInteger('outOfBand.extensionType', extensionType, 256, 0xffff);
  if (extensionType !== obCert.type && extensionType !== renegotiationInfo.type) return extensionType;
  throw invalidOption('outOfBand.extensionType', 'is that of another extension');
}

export function readServerOutOfBand(given: OutOfBandOptions | boolean | undefined): number | undefined {
  const options = readSwitch('outOfBand', given, ['extensionType']);
  return options && readExtensionType(options);
}

export function readClientOutOfBand(options: ClientOutOfBandOptions | undefined) {
  if (options === undefined) return undefined;
  checkKeys('outOfBand', options, ['keys', 'extensionType']);
  const keys = listOf(options.keys).map((one) => {
    if (typeof one === 'string' || isBytes(one)) return { input: one, whole: false };
    checkKeys('outOfBand.keys[]', one, ['key', 'send']);
    if (!['hash', 'key'].includes(one.send)) {
      throw invalidOption('outOfBand.keys[].send', 'must be "hash" or "key"');
    }
    return { input: one.key, whole: one.send === 'key' };
  });
  if (keys.length === 0) throw invalidOption('outOfBand.keys', 'must hold at least one key');
  return { keys, extensionType: readExtensionType(options) };
}

export function readClientOriginBound(given: ClientOriginBoundOptions | boolean | undefined) {
  const options = readSwitch('originBound', given, ['store', 'lifetime', 'encrypted']);
  if (options === undefined) return undefined;
  const { store, lifetime = 365 * DAY, encrypted = false } = options;
  if (store !== undefined) checkMethods('originBound.store', store, ['get', 'add']);
  checkType('originBound.encrypted', encrypted, 'boolean');
  return { store, encrypted, lifetime: checkNumber('originBound.lifetime', lifetime, 30 * DAY, 365 * DAY) };
}
