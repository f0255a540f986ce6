import assert from 'node:assert/strict';
import { struct } from '../../lib/codec/writer.js';
import { encodeMessage, HandshakeType } from '../../lib/messages/message.js';
import type { Credentials } from '../credentials.js';
import { type Edit, readEdits, writeEdit } from '../pipeline/edits.js';
import { play, type Stage } from '../pipeline/play.js';
import { scenarios } from '../pipeline/scenarios.js';
import type { Target } from '../target.js';

const EXTENSION_TYPES = [
  0, 1, 10, 13, 14, 15, 16, 19, 20, 22, 23, 28, 35, 41, 42, 43, 44, 45, 51, 54, 61, 0xff01,
];

/** By content type less 20: ChangeCipherSpec, an alert, KeyUpdate in both dialects, a heartbeat, an ACK and path messages. */
const EXTRAS: [number, Uint8Array][] = [
  [0, struct(1)],
  [1, struct(1, 100)],
  [2, struct(HandshakeType.key_update, 0, 0, 1, 1)],
  [2, encodeMessage({ type: HandshakeType.key_update, sequence: 3, body: struct(1) })],
  [4, struct(1, 0, 4, new Uint8Array(20))],
  [6, struct(0, 16, new Uint8Array(16))],
  ...[0, 1, 2].map((type): [number, Uint8Array] => [7, struct(type, new Uint8Array(8))]),
];

/** A client and a server in virtual time. An input is the number of a scenario, and then a list of edits. */
export function pipeline(stage: Stage, credentials: Credentials): Target {
  const all = scenarios(credentials, stage.link === 'udp');
  return {
    seeds: () =>
      all.flatMap((scenario, index) => {
        const { messages, records, isWhole } = play(stage, scenario(), []);
        assert(isWhole, `Scenario ${index} fails without any edit.`);
        const edit = (layer: Edit['layer'], which: number, at: number, bytes = struct(0, 1)): Edit => ({
          layer,
          action: 'xor',
          which,
          at,
          bytes,
        });
        const types = new Set(messages.map(({ name }) => HandshakeType[name]));
        const edits = [
          ...[...types].map((type) => edit('message', type, 2)),
          ...EXTENSION_TYPES.map((type, at) => edit('extension', [1, 2, 8][(at + index) % 3]!, type)),
          ...records.map((_, which) => edit(which % 3 ? 'content' : 'wire', which, 4)),
          ...records.map((_, which) => edit('extra', which, ...EXTRAS[(which + index) % EXTRAS.length]!)),
        ];
        return edits.map((one) => struct(index, writeEdit(one)));
      }),
    run: (input) => play(stage, all[(input[0] ?? 0) % all.length]!(), readEdits(input.subarray(1))).isWhole,
  };
}
