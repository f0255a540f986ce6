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

export interface OutOfBandOptions {
  /** The draft has no code point. Default: 0xff10. */
  readonly extensionType?: number | undefined;
}

/** A public key or a certificate. The hello carries its SHA-256, unless told to send the whole key. */
export type ServerKey = KeyInput | { readonly key: KeyInput; readonly send: 'hash' | 'key' };

export interface ClientOutOfBandOptions extends OutOfBandOptions {
  /** The keys that the server may have. */
  readonly keys: ServerKey | readonly ServerKey[];
}

export interface ClientOriginBoundOptions {
  /** Default: in this operator's memory. */
  readonly store?: OriginStore | undefined;
  /** Of a new certificate: 30 to 365 days, the default. */
  readonly lifetime?: number | undefined;
  /**
   * Never send the certificate in the clear. Without this, an attacker on the path can ask for it, whatever
   * the server does. Default: `false`.
   */
  readonly encrypted?: boolean | undefined;
}

const DAY = 86_400_000;
const DEFAULT_EXTENSION_TYPE = 0xff10;

/** Below 256 lie the extensions in common use, which a peer would read as such. */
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
