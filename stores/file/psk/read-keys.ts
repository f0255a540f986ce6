import { DtlsError } from '../../../lib/base/errors.js';
import { parsePskList, type PskListOptions } from '../../../lib/identity/psk-list.js';
import type { Keys } from './keyring.js';

/** In UTF-16 the line break may be the second-last byte. */
const endsWithLineBreak = (contents: Uint8Array): boolean =>
  contents.subarray(-2).some((byte) => byte === 0x0a || byte === 0x0d);

/**
 * Throws `invalid_credential` for a list that is malformed, or that seems to break off within a key. Such a list would
 * parse, put a weak key in force, and revoke all the keys after it. `inForce` shows how long the last key should be.
 */
export function readKeys(contents: Uint8Array, options: PskListOptions, inForce?: Keys): Keys {
  const entries = parsePskList(contents, options);
  const last = entries.at(-1);
  if (inForce && last && !endsWithLineBreak(contents)) {
    const [anyKey] = inForce.values();
    const model = inForce.get(last.identity) ?? entries.at(-2)?.key ?? anyKey;
    if (model && last.key.length < model.length) {
      const problem = 'The PSK list ends in a short key with no line break, so it seems to be half written';
      throw new DtlsError('invalid_credential', `${problem}. If it is whole, add the line break.`);
    }
  }
  const keys = new Map<string, Uint8Array>();
  for (const { identity, key } of entries) keys.set(identity, key);
  return keys;
}
