import { isBytes } from '../base/bytes.js';
import { checkKeys, invalidOption, listOf } from '../base/check.js';
import { quote } from '../base/errors.js';
import type { Warn } from '../base/warning.js';
import { ADVISED_PSK_SIZE, isPskKey, MAX_PSK_FIELD, type PskLookup, pskIdentity } from '../identity/psk.js';
import { type Psk, readPsk } from './identity.js';

type Keys = ReadonlyMap<string, Uint8Array>;

/** `instanceof` would not do, since the type also allows a map of another realm or class. */
const isMap = (value: unknown): value is Keys =>
  typeof (value as Partial<Map<unknown, unknown>> | null)?.get === 'function';

/** An identity with a long run of hex digits is not quoted, as it may be a key in the wrong place. */
const nameOf = (identity: string, index: number): string =>
  /[\da-f]{16}/i.test(identity) ? `entry ${index + 1}` : quote(identity);

export function readPskLookup(
  psk: PskLookup | Keys | Psk | readonly Psk[] | undefined,
  warn: Warn,
): PskLookup | undefined {
  if (psk === undefined || typeof psk === 'function') return psk;
  checkForm(psk);

  const short = { count: 0, first: '' };
  const checkKeySize: CheckKeySize = (identity, key, index) => {
    if (key.length < ADVISED_PSK_SIZE && short.count++ === 0) short.first = nameOf(identity, index);
  };
  const lookUp = isMap(psk) ? lookUpIn(psk, checkKeySize) : lookUpInCopy(psk, checkKeySize);
  if (short.count > 0) {
    const keys = `${short.count === 1 ? 'a key' : `${short.count} keys`} of fewer than ${ADVISED_PSK_SIZE} bytes`;
    const remedy = 'A short key can be guessed. Check that it is whole';
    warn('psk', `has ${keys}, such as that of ${short.first}. ${remedy}`, 'short_psk');
  }
  return lookUp;
}

/** Names the cure for two forms that people try: a file's path or contents, and an object with identities as its keys. */
function checkForm(psk: unknown): void {
  if (typeof psk === 'string' || isBytes(psk)) {
    const remedy = 'For a file of keys, use parsePskList or watchPskFile';
    throw invalidOption(
      'psk',
      `must be an object: { identity, key }, an array of those, or a Map. ${remedy}`,
    );
  }
  if (typeof psk !== 'object' || !psk || Symbol.iterator in psk || 'identity' in psk || 'key' in psk) return;
  if (Object.values(psk).some(isBytes)) {
    throw invalidOption(
      'psk',
      'is a plain object of keys. Make it a Map, with new Map(Object.entries(keys))',
    );
  }
}

type CheckKeySize = (identity: string, key: Uint8Array, index: number) => void;

function lookUpIn(keys: Keys, checkKeySize: CheckKeySize): PskLookup {
  if (!(Symbol.iterator in (keys as object))) {
    throw invalidOption('psk', 'has a get method, but is no Map. For a store of your own, pass a function');
  }
  let index = 0;
  for (const [identity, key] of keys) {
    if (typeof identity !== 'string') {
      throw invalidOption('psk', 'must have strings as the identities of a Map');
    }
    if (!isPskKey(key)) {
      const rule = `It must be a Uint8Array of 1 to ${MAX_PSK_FIELD} bytes. Decode a key that is in hex with fromHex`;
      throw invalidOption('psk', `has no usable key for ${nameOf(identity, index)}. ${rule}`);
    }
    checkKeySize(identity, key, index++);
  }
  return (_, { text }) => keys.get(text);
}

/** The keys are copied into one buffer, since a million arrays of their own would take some 200 MB of heap. */
function lookUpInCopy(psk: Psk | readonly Psk[], checkKeySize: CheckKeySize): PskLookup {
  const list = listOf(psk);
  if (list.length === 0) throw invalidOption('psk', 'must not be an empty list');
  const indices = new Map<string, number>();
  const offsets = new Float64Array(list.length + 1);
  let size = 0;
  for (const [index, entry] of list.entries()) {
    const text = identityOf(Array.isArray(psk) ? `psk[${index}]` : 'psk', entry);
    if (indices.has(text)) throw invalidOption('psk', `has the same identity twice: ${nameOf(text, index)}`);
    indices.set(text, index);
    checkKeySize(text, entry.key, index);
    offsets[index + 1] = size += entry.key.length;
  }
  const keys = new Uint8Array(size);
  for (const [index, { key }] of list.entries()) keys.set(key, offsets[index]);
  return (_, { text }) => {
    const index = indices.get(text);
    return index === undefined ? undefined : keys.slice(offsets[index], offsets[index + 1]);
  };
}

/** Checks an entry, and gives its identity as `PskIdentity.text` has it. */
function identityOf(option: string, entry: Psk): string {
  checkKeys(option, entry, ['identity', 'key']);
  const { identity, key } = entry;
  // Text that is this short fits in any case, and need not be encoded to be measured.
  const isShortText = typeof identity === 'string' && identity.length <= MAX_PSK_FIELD / 3;
  if (!isShortText || !isPskKey(key)) readPsk(entry, option);
  if (isBytes(identity)) return pskIdentity(identity).text;
  if (!/\p{Cs}/u.test(identity)) return identity;
  throw invalidOption(`${option}.identity`, 'has a lone surrogate, which UTF-8 cannot hold. Pass its bytes');
}
