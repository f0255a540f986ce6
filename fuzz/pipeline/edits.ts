import { concatBytes } from '../../lib/base/bytes.js';
import { Reader } from '../../lib/codec/reader.js';
import { struct, uint16, vector8 } from '../../lib/codec/writer.js';

/**
 * Where an edit is made.
 * - `message`: a handshake message of type `which`, before its sender's transcript sees it.
 * - `extension`: the extension of type `at`, in the hello or EncryptedExtensions of type `which`.
 * - `content`: the record that is sealed as number `which`, before it is.
 * - `extra`: a further record after that one, under the same key, with the content type 20 + `at`.
 * - `wire`: that record, after it is sealed.
 */
export const LAYERS = ['message', 'extension', 'content', 'extra', 'wire'] as const;
export const ACTIONS = ['xor', 'overwrite', 'insert', 'cut', 'replace', 'repeat'] as const;

export interface Edit {
  readonly layer: (typeof LAYERS)[number];
  readonly action: (typeof ACTIONS)[number];
  readonly which: number;
  readonly at: number;
  readonly bytes: Uint8Array;
}

const HEADER_SIZE = 6;
const MAX_EDITS = 6;

/** Any bytes are a list of edits. */
export function readEdits(input: Uint8Array): Edit[] {
  const reader = new Reader(input, 'edits');
  const edits: Edit[] = [];
  while (reader.remaining >= HEADER_SIZE && edits.length < MAX_EDITS) {
    edits.push({
      layer: LAYERS[reader.uint8() % LAYERS.length]!,
      action: ACTIONS[reader.uint8() % ACTIONS.length]!,
      which: reader.uint8() % 32,
      at: reader.uint16(),
      bytes: reader.bytes(Math.min(reader.uint8(), reader.remaining)),
    });
  }
  return edits;
}

export const writeEdit = ({ layer, action, which, at, bytes }: Edit): Uint8Array =>
  struct(LAYERS.indexOf(layer), ACTIONS.indexOf(action), which, uint16(at), vector8(bytes));

export function applyEdit(original: Uint8Array, { action, at, bytes }: Edit): Uint8Array {
  const start = at % (original.length + 1);
  const [head, tail] = [original.subarray(0, start), original.subarray(start)];
  switch (action) {
    case 'xor':
      return original.map((byte, index) => byte ^ (bytes[index - start] ?? 0));
    case 'overwrite':
      return concatBytes(head, bytes, tail.subarray(bytes.length));
    case 'insert':
      return concatBytes(head, bytes, tail);
    case 'cut':
      return concatBytes(head, bytes);
    case 'replace':
      return bytes.slice();
    case 'repeat':
      return concatBytes(original, tail);
  }
}
