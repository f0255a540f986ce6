import assert from 'node:assert/strict';
import { encodeMessage, HandshakeType } from '../../lib/messages/message.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import { ContentType } from '../../lib/record/record.js';
import { ackBurst, decodeAck, UnackedRecords } from '../../lib/tls13/acks.js';

const HEADERS = 25;
const FRAGMENT = 200;

/** A flight of `count` records, all of which are acknowledged in ACKs of `ackSize` bytes. */
const flight = (ackSize, isCutSince) => (count) => () => {
  const [unacked, epoch] = [new UnackedRecords(), new WriteEpoch(2)];
  const body = new Uint8Array(count * FRAGMENT);
  const payload = encodeMessage({ type: HandshakeType.certificate, sequence: 1, body });
  unacked.add([{ type: ContentType.handshake, payload, epoch }]);
  for (const record of unacked.burst(HEADERS + FRAGMENT).records) epoch.seal(record);
  if (isCutSince) unacked.burst(HEADERS + FRAGMENT / 2);
  const numbers = Array.from({ length: count }, (_, sequence) => ({ epoch: 2, sequence }));
  const { records } = ackBurst(numbers, epoch, ackSize);
  return () => {
    for (const ack of records) unacked.acknowledge(decodeAck(ack.payload), true);
    assert(unacked.isSettled);
  };
};

export const acks = [
  ['One ACK for a whole flight', flight(2 ** 14, false)],
  ['An ACK for each record', flight(0, false)],
  ['ACKs for records cut smaller since', flight(0, true)],
].map(([name, build]) => ({ name, size: 100, unit: 'records', build }));
