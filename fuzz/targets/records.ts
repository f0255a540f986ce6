import assert from 'node:assert/strict';
import { alertContent, decodeAlert } from '../../lib/messages/alert.js';
import { concatBytes, piecesOf } from '../../lib/base/bytes.js';
import { struct, vector16, vector24 } from '../../lib/codec/writer.js';
import { DtlsError } from '../../lib/base/errors.js';
import { decodeFragments, encodeFragment, encodeMessage } from '../../lib/messages/message.js';
import { Reassembler } from '../../lib/messages/reassembler.js';
import { readInnerPlaintext, readRecords } from '../../lib/record/codec.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { ContentType, type WireRecord } from '../../lib/record/record.js';
import { decodeHeartbeat, encodeHeartbeat, PADDING_SIZE } from '../../lib/session/heartbeat-message.js';
import { decodePathMessage, encodePathMessage } from '../../lib/session/path-message.js';
import { StreamReader } from '../../lib/stream/stream-reader.js';
import { ackBurst, decodeAck } from '../../lib/tls13/acks.js';
import { encodeRecord, SERVER } from '../../spec/support/wire.js';
import type { Samples } from '../samples.js';
import { exact, oneOf, type Parser, parser, type Target } from '../target.js';

const datagram = (idLength: number): Parser =>
  exact(
    (bytes) => {
      const records: WireRecord[] = [];
      return readRecords(bytes, SERVER, (record) => records.push(record), idLength) ? records : undefined;
    },
    (records) =>
      concatBytes(
        ...records.map((record) => {
          if (record.unifiedHeader || !record.connectionId) return encodeRecord(record);
          const plain = encodeRecord({ ...record, connectionId: undefined });
          return struct(plain.subarray(0, 11), record.connectionId, plain.subarray(11));
        }),
      ),
  );

/** The records, and last the code of the error, if there is one. */
function readStream(bytes: Uint8Array, pieceSize: number): unknown[] {
  const reader = new StreamReader(4096);
  const results: unknown[] = [];
  try {
    for (const piece of piecesOf(bytes, pieceSize)) {
      reader.push(piece);
      for (let record; (record = reader.take(SERVER));) results.push(record);
    }
  } catch (error) {
    if (!(error instanceof DtlsError) || error.code === 'internal_error') throw error;
    results.push(error.code);
  }
  return results;
}

/** How a stream is cut makes no difference. */
const stream: Parser = (bytes) => {
  const whole = readStream(bytes, bytes.length);
  assert.deepEqual(readStream(bytes, 1 + (bytes.length % 7)), whole);
  return typeof whole.at(-1) === 'object';
};

const MAX_TOTAL = 8192;

const reassembly = parser(
  (payload) => {
    const limits = { maxMessage: 4096, maxTotal: MAX_TOTAL };
    const reassembler = new Reassembler({ firstSequence: 0, epoch: 0, ...limits });
    reassembler.add(
      { type: ContentType.handshake, epoch: 0, sequence: 0, payload, from: SERVER, size: 0 },
      () => undefined,
    );
    const messages = [];
    for (let message; (message = reassembler.take());) messages.push(message);
    return messages.length > 0 ? messages : undefined;
  },
  (messages, payload) => {
    const size = messages.reduce((sum, { body }) => sum + body.length, 0);
    assert(size <= Math.min(payload.length, MAX_TOTAL), 'A message has bytes that never came.');
    for (const [index, { sequence }] of messages.entries()) assert.equal(sequence, index);
  },
);

export function records(samples: () => Samples): Target {
  const parsers = {
    datagram: datagram(0),
    'datagram with an ID': datagram(4),
    stream,
    reassembly,
    fragments: exact(decodeFragments, (fragments) => concatBytes(...fragments.map(encodeFragment))),
    'inner plaintext': parser(readInnerPlaintext, ({ type, payload }, bytes) => {
      const padding = new Uint8Array(Math.max(0, bytes.length - payload.length - 1));
      if (bytes.length > 0) assert.deepEqual(struct(payload, type, padding), bytes);
    }),
    ack: parser(decodeAck, (numbers, bytes) => assert.equal(2 + 16 * numbers.length, bytes.length)),
    alert: parser(decodeAlert, ({ fatal }, bytes) => assert.equal(fatal, bytes[0] === 2)),
    'path message': parser(decodePathMessage, (message, bytes) => {
      assert(message.type > 2 || message.cookie.length === 8, 'A cookie does not have eight bytes.');
      assert.deepEqual(encodePathMessage(message).payload, bytes);
    }),
    heartbeat: parser(decodeHeartbeat, (message, bytes) => {
      const padding = bytes.subarray(3 + message.payload.length);
      assert(padding.length >= PADDING_SIZE, 'The payload reaches into the padding.');
      assert.deepEqual(encodeHeartbeat(message, padding), bytes);
    }),
  };
  return oneOf(parsers, () => {
    const { records, contents, messages } = samples();
    const body = messages[0]!;
    const half = (offset: number, end?: number) =>
      encodeFragment({ type: 1, length: body.length, sequence: 0, offset, bytes: body.slice(offset, end) });
    return [
      ...records,
      ...contents,
      ...[0, 1, 2].map((type) => struct(type, new Uint8Array(8))),
      struct(half(20), half(0, 30), encodeMessage({ type: 14, sequence: 1, body })),
      struct(22, 3, 3, vector16(1, vector24(body)), 21, 3, 3, vector16(alertContent('close_notify').payload)),
      ackBurst([{ epoch: 2, sequence: 1 }], new WriteEpoch(), 1200).records[0]!.payload,
    ];
  });
}
