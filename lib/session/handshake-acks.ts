import { HandshakeType } from '../messages/message.js';
import type { Side } from '../handshake/side.js';
import type { Burst, WriteEpoch } from '../record/epoch.js';
import type { OpenRecord } from '../record/record.js';
import { ackBurst, decodeAck, UnackedRecords, type RecordNumber } from '../tls13/acks.js';

/** The ACKs of one handshake of DTLS 1.3, both ways (RFC 9147 §7). */
export interface HandshakeAcks {
  /** The records of our latest flight that the peer has yet to acknowledge. */
  readonly unacknowledged: UnackedRecords;
  /** The records of the peer's current flight. */
  received: readonly RecordNumber[];
}

/** An ACK names at most this many of the peer's records. The newest are kept. */
const MAX_RECEIVED = 128;

export const start = (): HandshakeAcks => ({ unacknowledged: new UnackedRecords(), received: [] });

/**
 * Returns what to send: a new flight whole or, when the timer repeats a flight, what the peer still lacks. `epoch` is
 * the epoch that we write in. We send no ACK before that epoch has keys, but the peer may, so our second hello is
 * tracked too.
 */
export function onTransmission(
  acks: HandshakeAcks,
  flight: Burst,
  attempt: number,
  epoch: WriteEpoch,
): Burst {
  if (attempt === 0) {
    // Our second hello answers the HelloRetryRequest, which is no part of the peer's next flight.
    if (epoch.number === 0) acks.received = [];
    acks.unacknowledged.clear();
    acks.unacknowledged.add(flight.records);
  } else if (acks.received.length > 0 && epoch.number > 0) {
    // Any part of the peer's next flight acknowledges our whole flight (RFC 9147 §7.2), so we send only an ACK.
    return ackBurst(acks.received, epoch, flight.datagramSize);
  }
  return acks.unacknowledged.burst(flight.datagramSize);
}

/** Reads an ACK. Returns the records that the peer lacks, if they should be sent again ahead of the timer. */
export function onAck(
  acks: HandshakeAcks,
  { epoch, payload }: OpenRecord,
  datagramSize: number,
): Burst | undefined {
  const numbers = decodeAck(payload);
  const isUrged = numbers !== undefined && acks.unacknowledged.acknowledge(numbers, epoch > 0);
  return isUrged && acks.received.length === 0 ? acks.unacknowledged.burst(datagramSize, 'ack') : undefined;
}

/** Notes a record whose fragments have all been kept, which an ACK may thus name. */
export function onKept(acks: HandshakeAcks, side: Side, { epoch, sequence, payload }: OpenRecord): void {
  if (epoch === 0 && (side === 'server' || payload[0] !== HandshakeType.server_hello)) return;
  acks.received = acks.received.slice(1 - MAX_RECEIVED).concat({ epoch, sequence });
}
