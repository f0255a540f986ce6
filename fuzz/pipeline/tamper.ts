import { concatBytes, EMPTY } from '../../lib/base/bytes.js';
import { readWhole } from '../../lib/codec/reader.js';
import type { Dialect } from '../../lib/messages/dialect.js';
import { Transcript } from '../../lib/handshake/transcript.js';
import type { Extensions } from '../../lib/messages/extensions.js';
import * as hellos from '../../lib/messages/hello.js';
import { HandshakeType, type MessageName } from '../../lib/messages/message.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { ContentType } from '../../lib/record/record.js';
import { encodeBlock, offeredPsks, readBlock } from '../../lib/tls13/extensions.js';
import { KeySchedule } from '../../lib/tls13/key-schedule.js';
import { applyEdit, type Edit } from './edits.js';

/** All that both sides sent, before any edit. */
export interface Overheard {
  readonly messages: { name: MessageName; body: Uint8Array }[];
  readonly records: { type: number; payload: Uint8Array; sealed: Uint8Array }[];
}

function editBlock(block: Extensions, edits: readonly Edit[]): [number, Uint8Array][] {
  const extensions = new Map(block);
  for (const edit of edits) {
    if (edit.action === 'cut') extensions.delete(edit.at);
    else extensions.set(edit.at, applyEdit(extensions.get(edit.at) ?? EMPTY, { ...edit, at: 0 }));
  }
  const isLast = ([type]: [number, unknown]): number => Number(type === offeredPsks.type);
  return [...extensions].sort((a, b) => isLast(a) - isLast(b));
}

/** The lengths around an extension stay right, so that the edit reaches the code that reads it. */
function editExtensions(dialect: Dialect, name: MessageName, body: Uint8Array, edits: readonly Edit[]) {
  if (edits.length === 0) return body;
  if (name === 'client_hello') {
    const hello = hellos.decodeClientHello(body, dialect);
    return hellos.encodeClientHello({ ...hello, extensions: editBlock(hello.extensions, edits) }, dialect);
  }
  if (name === 'server_hello') {
    const hello = hellos.decodeServerHello(body);
    return hellos.encodeServerHello({ ...hello, extensions: editBlock(hello.extensions, edits) });
  }
  if (name !== 'encrypted_extensions') return body;
  return encodeBlock(editBlock(readWhole(body, name, readBlock), edits));
}

/**
 * Runs `scene` while both sides make these edits to what they send. They hold the real keys, so an edit gets past
 * the cookie, the encryption and Finished. A binder proves the key alone meanwhile, so an edited hello passes too.
 */
export function tampering(dialect: Dialect, edits: readonly Edit[], scene: () => void): Overheard {
  const overheard: Overheard = { messages: [], records: [] };
  const { send } = Transcript.prototype;
  const { seal } = WriteEpoch.prototype;
  const { binder } = KeySchedule.prototype;
  const editsOf = (layer: Edit['layer'], which: number): Edit[] =>
    edits.filter((edit) => edit.layer === layer && edit.which === which);

  Transcript.prototype.send = function (name, body) {
    overheard.messages.push({ name, body });
    const extended = editExtensions(dialect, name, body, editsOf('extension', HandshakeType[name]));
    return send.call(this, name, editsOf('message', HandshakeType[name]).reduce(applyEdit, extended));
  };
  WriteEpoch.prototype.seal = function (record) {
    const which = overheard.records.length;
    const payload = editsOf('content', which).reduce(applyEdit, record.payload);
    const sealed = seal.call(this, { ...record, payload });
    overheard.records.push({ type: record.type, payload: record.payload, sealed });
    const extras = editsOf('extra', which).map(({ at, bytes }) =>
      seal.call(this, { type: (ContentType.changeCipherSpec + (at % 8)) as ContentType, payload: bytes }),
    );
    return concatBytes(editsOf('wire', which).reduce(applyEdit, sealed), ...extras);
  };
  KeySchedule.prototype.binder = function (key, isTicket) {
    return binder.call(this, key, isTicket, EMPTY);
  };
  try {
    scene();
  } finally {
    Transcript.prototype.send = send;
    WriteEpoch.prototype.seal = seal;
    KeySchedule.prototype.binder = binder;
  }
  return overheard;
}
