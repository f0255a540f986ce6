import { concatBytes } from '../../lib/base/bytes.js';
import { decodeFragments, encodeFragment, nameOfMessage } from '../../lib/messages/message.js';
import { plainRecord, readRecords } from '../../lib/record/codec.js';
import { ContentType } from '../../lib/record/record.js';
import { UnifiedProtection } from '../../lib/record/unified-protection.js';

export const SERVER = { host: '192.0.2.1', port: 5684 };

/** Of a server's Connection IDs, by default. */
const ID_LENGTH = 8;

export const fromServer = ({ from }) => from.host === SERVER.host;
export const fromClient = (packet) => !fromServer(packet);

const overheard = new Map();
const tagOf = (bytes) => String.fromCharCode(...bytes.subarray(-16));

/**
 * A record of DTLS 1.3 hides its type and number. In the suite that calls this they are noted as it is sealed, and
 * `recordsOf` gives them, with its `content`.
 */
export function overhearSealing() {
  const { seal } = UnifiedProtection.prototype;
  before(() => {
    UnifiedProtection.prototype.seal = function (header, content) {
      const record = seal.call(this, header, content);
      const { type, epoch, sequence } = header;
      overheard.set(tagOf(record), { type, epoch, sequence, content });
      return record;
    };
  });
  afterEach(() => overheard.clear());
  after(() => (UnifiedProtection.prototype.seal = seal));
}

const reveal = (record) =>
  record.unifiedHeader ? { ...record, ...overheard.get(tagOf(record.payload)) } : record;

export function recordsOf({ data, from }) {
  const records = [];
  readRecords(data, from, (record) => records.push(reveal(record)), ID_LENGTH);
  return records;
}

export const encodeRecord = (record) =>
  record.unifiedHeader
    ? concatBytes(record.unifiedHeader, record.payload)
    : plainRecord(record, record.payload);

export const datagramOf = (records) => concatBytes(...records.map(encodeRecord));

const isPlainHandshake = ({ type, epoch }) => type === ContentType.handshake && epoch === 0;

/** A message's name, or the content type's. A protected handshake record of 1.2 is taken for Finished. */
export function nameOf(record) {
  if (isPlainHandshake(record)) return nameOfMessage(record.payload[0]);
  if (record.type === ContentType.handshake) {
    return record.content ? nameOfMessage(record.content[0]) : 'finished';
  }
  return Object.keys(ContentType).find((name) => ContentType[name] === record.type);
}

export const carries = (name) => (packet) => recordsOf(packet).some((record) => nameOf(record) === name);

/** The first fragment of the named message in these packets. */
export function findMessage(packets, name) {
  const record = packets.flatMap(recordsOf).find((one) => nameOf(one) === name);
  return decodeFragments(record.content ?? record.payload)[0];
}

/** A record with bytes `start` to `end` of the message that `record` holds whole. */
export function slice(record, start, end) {
  const [message] = decodeFragments(record.payload);
  const payload = encodeFragment({ ...message, offset: start, bytes: message.bytes.subarray(start, end) });
  return encodeRecord({ ...record, payload });
}

/** An `intercept` that loses the packets that match, the first `times` of them. */
export function lose(matches, times = Infinity) {
  let lost = 0;
  return (packet) => (matches(packet) && lost++ < times ? [] : [packet.data]);
}

/** An `intercept` that passes each record through `change`. */
export const rewrite = (change) => (packet) => [datagramOf(recordsOf(packet).map(change))];
