import { Subscription } from 'rxjs';
import type { Transcript } from '../../../lib/handshake/transcript.js';
import { HandshakeType } from '../../../lib/messages/message.js';
import type { Burst, Plaintext } from '../../../lib/record/epoch.js';
import { ContentType, type OpenRecord } from '../../../lib/record/record.js';
import { ackBurst, decodeAck, UnackedRecords, type RecordNumber } from '../../../lib/tls13/acks.js';
import type { Site } from '../endpoint/site.js';

/** The newest are kept. */
const MAX_NOTED = 128;

/**
 * The ACKs of one handshake, both ways (RFC 9147 §7). Until the version turns out to be DTLS 1.3 it only
 * listens, and flights pass through whole.
 */
export class Acknowledger {
  /** Of our latest flight. */
  readonly unacked = new UnackedRecords();
  /** The records of the peer's current flight. */
  received: RecordNumber[] = [];
  isOn = false;
  readonly #site: Site;
  readonly #transcript: Transcript;
  readonly #send: (burst: Burst) => void;
  #datagramSize: number;
  #timer = Subscription.EMPTY;

  constructor(site: Site, transcript: Transcript, send: (burst: Burst) => void) {
    this.#site = site;
    this.#transcript = transcript;
    this.#send = send;
    this.#datagramSize = site.datagramSize;
  }

  /** We send no ACK before there are keys for one. The peer may, so our second hello is in the ledger too. */
  get #maySend(): boolean {
    return this.isOn && this.#transcript.writeEpoch.number > 0;
  }

  /** Sends a new flight, or, when the timer repeats it, what the peer still lacks. */
  transmit(records: readonly Plaintext[], attempt: number, datagramSize: number): void {
    this.#datagramSize = datagramSize;
    if (!this.isOn) {
      this.#send({ records, datagramSize });
    } else if (attempt === 0) {
      this.unsubscribe();
      // The HelloRetryRequest is answered, and no part of the flight that will answer us.
      if (!this.#maySend) this.received = [];
      this.unacked.clear();
      this.unacked.add(records);
      this.#send(this.unacked.burst(datagramSize));
    } else if (this.received.length > 0 && this.#maySend) {
      // Any part of the peer's next flight acknowledges all of ours (§7.2).
      this.#acknowledge();
    } else {
      this.#send(this.unacked.burst(datagramSize));
    }
  }

  read({ type, epoch, payload }: OpenRecord): void {
    const numbers = type === ContentType.ack && this.isOn ? decodeAck(payload) : undefined;
    if (numbers === undefined) return;
    const isUrged = this.unacked.acknowledge(numbers, epoch > 0);
    if (!isUrged || this.received.length > 0 || !this.#site.retransmission) return;
    this.#site.runtime.counts.retransmissions++;
    this.#send(this.unacked.burst(this.#datagramSize, 'ack'));
  }

  /** Notes a record whose fragments have all been kept. If the rest of its flight is late, an ACK says so (§7.1). */
  note({ epoch, sequence, payload }: OpenRecord): void {
    const { side, runtime, retransmission } = this.#site;
    if (epoch === 0 && (side === 'server' || payload[0] !== HandshakeType.server_hello)) return;
    this.received = this.received.slice(1 - MAX_NOTED).concat({ epoch, sequence });
    if (epoch === 0 || !this.#maySend || !this.#timer.closed || !retransmission) return;
    this.#timer = runtime.scheduler.schedule(() => this.#acknowledge(), retransmission.initial / 4);
  }

  unsubscribe(): void {
    this.#timer.unsubscribe();
  }

  #acknowledge(): void {
    this.unsubscribe();
    this.#send(ackBurst(this.received, this.#transcript.writeEpoch, this.#datagramSize));
  }
}
