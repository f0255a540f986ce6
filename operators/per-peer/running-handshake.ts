import { concat, filter, map, of, type OperatorFunction, Subject, Subscription } from 'rxjs';
import { alertContent, alertReceived, decodeAlert } from '../../lib/messages/alert.js';
import { alertToSend, asDtlsError, type DtlsError } from '../../lib/base/errors.js';
import type { Established } from '../../lib/handshake/established.js';
import type { MessageName } from '../../lib/messages/message.js';
import { keyMismatch, MismatchDetector } from '../../lib/handshake/mismatch.js';
import { handshakeTimedOut } from '../../lib/handshake/timeout.js';
import { bufferShares } from '../../lib/options/limits.js';
import {
  type Burst,
  PLAIN_READ_EPOCH,
  type ReadEpoch,
  type WriteEpoch,
  type Selected,
} from '../../lib/record/epoch.js';
import { ContentType, type OpenRecord, TLS12_CID, type WireRecord } from '../../lib/record/record.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import { onAck, onKept, onTransmission, start } from '../../lib/session/handshake-acks.js';
import { datagramSizeFor } from '../../lib/session/retransmit-timer.js';
import { sctpAuthKey } from '../../lib/tls12/sctp-auth.js';
import { ackBurst } from '../../lib/tls13/acks.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { Opening } from '../endpoint/openings.js';
import type { PeerState, RunningHandshake } from '../endpoint/peer-state.js';
import { type Flight, flights } from '../handshake/flights.js';
import { handshake, type HandshakeEvent } from '../handshake/handshake.js';
import { reassemble } from '../handshake/reassemble.js';
import { retransmit } from '../handshake/retransmit.js';

/** An empty flight, which starts the retransmission timer so that a first step that hangs has a deadline too. */
const NO_FLIGHT: Flight = { records: [], after: undefined };

/**
 * Runs one handshake, as `reassemble > handshake > flights > retransmit`. Its flights, its keys and its result are
 * submitted to the link's pipeline.
 */
export class Handshake implements RunningHandshake {
  readonly #endpoint: Endpoint;
  readonly #peer: PeerState;
  readonly #opening: Opening;
  readonly #isFirst: boolean;
  readonly #records = new Subject<OpenRecord>();
  /** The message_seq of each message that the peer repeats. */
  readonly #repeats = new Subject<number>();
  readonly #subscription: Subscription;
  /** The ACKs are used only once the version has turned out to be DTLS 1.3. */
  readonly #acks = start();
  #ackTimer = Subscription.EMPTY;
  #timeout = Subscription.EMPTY;
  #selected: Selected | undefined;
  #awaiting: MessageName = 'server_hello';
  #isWaitingForHook = false;
  #result: { readonly established: Established; readonly after: number | undefined } | undefined;
  #flight = NO_FLIGHT;
  /** The epoch that we write in, as of the latest flight that was sent. */
  #sentEpoch: WriteEpoch;
  /** The sequence number of the first record of that flight. */
  #firstRecord = 0;
  #datagramSize: number;
  #mismatch: MismatchDetector | undefined;
  /** Whether the ticket that we offer is large enough to fragment our hello. */
  #isTicketBulky = false;

  constructor(endpoint: Endpoint, peer: PeerState, opening: Opening, timeout: number) {
    const { config, settings } = endpoint;
    this.#endpoint = endpoint;
    this.#peer = peer;
    this.#opening = opening;
    this.#isFirst = !peer.established;
    this.#datagramSize = peer.sendQueue?.datagramSize ?? config.datagramSize;
    this.#sentEpoch = opening.transcript.writeEpoch;
    this.restartTimeout(timeout);
    this.#subscription = this.#records
      .pipe(
        reassemble({
          firstSequence: opening.firstSequence,
          epoch: opening.transcript.nextEpoch - 1,
          ordered: config.isStream,
          handshakeMessage: settings.limits.handshakeMessage,
          maxTotal: bufferShares(settings.limits).messages,
          onRepeat: (sequence) => this.#repeats.next(sequence),
          answersLatestHello: (sequence) => sequence >= this.#firstRecord,
          onKept: (record) => this.#onKept(record),
          onDrop: (reason) => endpoint.runtime.dropped(reason, peer.address),
        }),
        handshake({ begin: opening.begin, resume: (work) => this.#resume(work) }),
        map((event) => this.#follow(event)),
        flights(),
        (later) => concat(of(NO_FLIGHT), later),
        this.#repeatUntilAnswered(),
      )
      .subscribe({
        next: ([flight, attempt]) => this.#transmit(flight, attempt),
        error: (error) => this.#fail(asDtlsError(error)),
        complete: () => this.#succeed(),
      });
  }

  /**
   * Handshake messages and ChangeCipherSpec advance the handshake. In a renegotiation, the session's stages deal with
   * all other records. In a first handshake, an ACK is read, a closing alert throws, and the rest are dropped.
   */
  receive(record: OpenRecord): void {
    const { type, payload } = record;
    if (type === ContentType.handshake || type === ContentType.changeCipherSpec) {
      return this.#advance(() => this.#records.next(record));
    }
    if (!this.#isFirst) return;
    if (type === ContentType.ack && this.#selected) return this.#onAck(record);
    const alert = type === ContentType.alert ? decodeAlert(payload, this.#selected?.protocol) : undefined;
    if (alert?.fatal === true || alert?.description === 'close_notify') {
      throw alertReceived(alert, `in place of its ${this.#awaiting}`);
    }
    // Heartbeats are dropped during a handshake too (RFC 6520 §3).
    this.#endpoint.runtime.dropped('unexpected', this.#peer.address);
  }

  onForged({ type, sequence }: WireRecord): void {
    if (!this.#isFirst || (type !== ContentType.handshake && type !== TLS12_CID)) return;
    this.#mismatch ??= new MismatchDetector(this.#endpoint.settings.retransmission.initial);
    if (this.#mismatch.confirms(sequence, this.#endpoint.timer.now())) throw keyMismatch();
  }

  restartTimeout(delay: number): void {
    this.#timeout.unsubscribe();
    if (delay !== Infinity) {
      this.#timeout = this.#endpoint.timer.schedule(() => this.#fail(this.#timedOut()), delay);
    }
  }

  stop(closed?: ClosedEvent): Burst | undefined {
    const { flow, loop, config, side } = this.#endpoint;
    for (const subscription of [this.#subscription, this.#ackTimer, this.#timeout]) {
      subscription.unsubscribe();
    }
    if (this.#isWaitingForHook) loop.later(() => flow?.resume('hook'));
    if (!this.#isFirst || !closed?.error) return undefined;
    // A bulky ticket may be why the hello got no answer. It is forgotten, or every later attempt would fail too.
    if (closed.error.code === 'timeout' && this.#isTicketBulky) this.#peer.forget?.();
    const alert = alertToSend(closed.error);
    // A server sends the alert under the keys of the last flight that it sent. The failed step may have made newer
    // keys, but the client could learn of those only from a flight that is now never sent.
    const epoch = side === 'server' ? this.#sentEpoch : this.#opening.transcript.writeEpoch;
    return alert && { records: [{ ...alertContent(alert), epoch }], datagramSize: config.datagramSize };
  }

  get #usesAcks(): boolean {
    return this.#selected !== undefined && !this.#endpoint.config.isStream;
  }

  /** Pairs each transmission of a flight with its attempt number. On a reliable link a flight is sent only once. */
  #repeatUntilAnswered(): OperatorFunction<Flight, readonly [Flight, number]> {
    const { config, settings, timer } = this.#endpoint;
    if (!config.retransmission) return map((flight) => [flight, 0]);
    return retransmit(
      {
        scheduler: timer,
        crypto: settings.crypto,
        missed: ({ after }: Flight) => this.#repeats.pipe(filter((sequence) => sequence === after)),
        giveUp: () => this.#timedOut(),
        ...config.retransmission,
      },
      (flight, attempt) => [flight, attempt],
    );
  }

  #follow(event: HandshakeEvent): HandshakeEvent {
    const { flow, link } = this.#endpoint;
    if (event.type === 'awaiting') this.#awaiting = event.message;
    else if (event.type === 'established') this.#result = event;
    else if (event.type === 'paused') {
      this.#isWaitingForHook = true;
      flow?.pause('hook');
    } else if (event.type === 'selected') {
      this.#selected = event;
      this.#readWith(undefined);
    } else if (event.type === 'read_epoch') {
      if (event.exporter) link.sctp?.addKey(event.epoch.number, sctpAuthKey(event.exporter));
      this.#readWith(event.epoch);
    } else if (event.type === 'resumable' && this.#isFirst) {
      this.#peer.forget = event.forget;
      this.#isTicketBulky = event.isBulky ?? false;
    }
    return event;
  }

  #readWith(epoch: ReadEpoch | undefined): void {
    const peer = this.#peer;
    if (!this.#isFirst) return epoch && this.#endpoint.submit(peer, { type: 'next_epoch', epoch });
    const epochs = epoch ? [PLAIN_READ_EPOCH, epoch] : [PLAIN_READ_EPOCH];
    peer.readKeys = { epochs, awaited: epoch?.number ?? 1, selected: this.#selected };
  }

  /** Runs a step. Records that waited for new keys are read only after the step's flight and its result. */
  #advance(step: () => void): void {
    const keys = this.#peer.readKeys;
    step();
    if (this.#result ?? this.#peer.readKeys !== keys) this.#endpoint.submit(this.#peer, { type: 'read' });
  }

  /** Goes on after a hook. The next record may need keys that `work` makes, so the input resumes only afterwards. */
  #resume(work: () => void): void {
    const { loop, flow } = this.#endpoint;
    this.#endpoint.run(() => {
      this.#isWaitingForHook = false;
      this.#advance(work);
      loop.later(() => this.#isWaitingForHook || flow?.resume('hook'));
    });
  }

  #transmit(flight: Flight, attempt: number): void {
    const { writeEpoch } = this.#opening.transcript;
    const datagramSize = (this.#datagramSize = datagramSizeFor(attempt, this.#datagramSize));
    const burst = { records: flight.records, datagramSize };
    this.#flight = flight;
    this.#sentEpoch = writeEpoch;
    if (attempt === 0) this.#firstRecord = writeEpoch.sequence;
    this.#ackTimer.unsubscribe();
    this.#send(this.#usesAcks ? onTransmission(this.#acks, burst, attempt, writeEpoch) : burst, attempt > 0);
  }

  #onAck(record: OpenRecord): void {
    const missing = this.#usesAcks ? onAck(this.#acks, record, this.#datagramSize) : undefined;
    if (missing && this.#endpoint.config.retransmission) this.#send(missing, true);
  }

  /** If the rest of the peer's flight is late, an ACK says so (RFC 9147 §7.1). */
  #onKept(record: OpenRecord): void {
    const { side, config, timer } = this.#endpoint;
    const { transcript } = this.#opening;
    onKept(this.#acks, side, record);
    if (record.epoch === 0 || !this.#usesAcks || !this.#ackTimer.closed || !config.retransmission) return;
    this.#ackTimer = timer.schedule(() => {
      this.#ackTimer.unsubscribe();
      this.#send(ackBurst(this.#acks.received, transcript.writeEpoch, this.#datagramSize), false);
    }, config.retransmission.initial / 4);
  }

  #send(burst: Burst, isRetransmission: boolean): void {
    if (burst.records.length === 0) return;
    if (isRetransmission) this.#endpoint.runtime.counts.retransmissions++;
    this.#endpoint.submit(this.#peer, { type: 'flight', burst, epoch: this.#opening.transcript.writeEpoch });
  }

  #timedOut(): DtlsError {
    const { config, io } = this.#endpoint;
    const isHelloLarge =
      this.#opening.offers13 === true && !this.#selected && config.retransmission !== undefined;
    return handshakeTimedOut(this.#isWaitingForHook ? 'hook' : this.#awaiting, isHelloLarge, io.explain());
  }

  #fail(error: DtlsError): void {
    if (this.#isFirst) this.#endpoint.fail(this.#peer, error);
    else this.#endpoint.submit(this.#peer, { type: 'renegotiation_failed', error });
  }

  #succeed(): void {
    if (!this.#result) return;
    const endpoint = this.#endpoint;
    const { established, after } = this.#result;
    const isLastFlightOurs = this.#flight.after === after;
    // The peer's last flight has implicitly acknowledged our flight before it.
    if (!isLastFlightOurs) this.#acks.unacknowledged.clear();
    const isRepeatable = isLastFlightOurs && endpoint.config.retransmission !== undefined;
    endpoint.submit(this.#peer, {
      type: this.#isFirst ? 'established' : 'renegotiated',
      established,
      finished: after,
      lastFlight: isRepeatable
        ? { records: this.#flight.records, datagramSize: this.#datagramSize }
        : undefined,
      acks: this.#usesAcks ? this.#acks : undefined,
    });
  }
}
