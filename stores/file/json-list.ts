import type { StateFormat } from './state.js';

/** A body that is one line of JSON, with an array of entries. `decodeEntry` throws if one is malformed. */
export function jsonList<Entry>(
  encodeEntry: (entry: Entry) => unknown,
  decodeEntry: (json: unknown) => Entry,
): Pick<StateFormat<readonly Entry[]>, 'encode' | 'decode'> {
  return {
    encode: (entries) => `${JSON.stringify(entries.map(encodeEntry))}\n`,
    decode(body) {
      const entries: unknown = JSON.parse(body);
      if (!Array.isArray(entries)) throw new TypeError('Expected a list of entries');
      return entries.map(decodeEntry);
    },
  };
}
