import { NEVER, type OperatorFunction, startWith, type Subscriber, Subscription } from 'rxjs';
import { DtlsError } from '../../../lib/base/errors.js';
import type { Established, PostHandshake } from '../../../lib/handshake/established.js';
import type { MessageName } from '../../../lib/messages/message.js';
import { Reassembler } from '../../../lib/messages/reassembler.js';
import { bufferShares } from '../../../lib/options/limits.js';
import type { ReadEpoch } from '../../../lib/record/epoch.js';
import { ContentType, type OpenRecord } from '../../../lib/record/record.js';
import type { Outbox } from '../../../lib/session/outbox.js';
import { ackBurst, decodeAck, UnackedRecords, type RecordNumber } from '../../../lib/tls13/acks.js';
import { NO_SPARE_IDS } from '../../../lib/tls13/messages.js';
import { HANDSHAKE_EPOCH } from '../../../lib/tls13/traffic.js';
import { retransmit } from '../../retransmit.js';
import { aside, type Handlers, listen, operate } from '../plumbing/operate.js';
import { sizeFor } from './establish.js';
import type { HandshakeResult } from './handshake-result.js';
import type { Peering } from './peering.js';
import {
  type Rekeying,
  type Renegotiate,
  type RenegotiationNews,
  REPEAT_PERIOD,
  type Settled,
} from './rekeying.js';

/** How long the keys before the newest are still read: twice TCP's MSL (RFC 9147 §5.8.1). */
const OLD_EPOCH_LIFETIME = 240_000;

type News = Exclude<RenegotiationNews, { type: 'renegotiation_began' }>;

/**
 * What `renegotiation` is to 1.2: the handshake branch of an established session of 1.3. It reads tickets and
 * KeyUpdates, sends a KeyUpdate when we or the peer ask, and on datagrams sees to the ACKs of all these.
 */
export function keyUpdates(
  rekeying: Rekeying,
  first: HandshakeResult,
  postHandshake: PostHandshake,
): OperatorFunction<OpenRecord, News> {
  return operate(
    (subscriber) => (rekeying.branch = new KeyUpdater(subscriber, rekeying, first, postHandshake)),
  );
}

class KeyUpdater implements Handlers<OpenRecord> {
  readonly #out: Subscriber<News>;
  readonly #peering: Peering;
  readonly #outbox: Outbox;
  readonly #messages: PostHandshake;
  /** The message_seq of the peer's last message. */
  #finished: number;
  /** Made for the first, which most sessions never have. */
  #reassembler: Reassembler | undefined;
  /** `undefined` in TLS, where what is sent counts as acknowledged. */
  readonly #unacked: UnackedRecords | undefined;
  /** What the peer must hear of again if it repeats any of it. */
  readonly #finalFlight: readonly RecordNumber[];
  #current: Established;
  #handshakeEpoch: ReadEpoch | undefined;
  /** It is let go of some time after the peer has used the newest keys (RFC 9147 §8). */
  #older: ReadEpoch | undefined;
  #retirement: Subscription | undefined;
  #finalFlightAcked = -Infinity;
  #lastAcked = -Infinity;
  /** When the latest new handshake record came. */
  #lastMessage: number;
  #timer = Subscription.EMPTY;
  /** Our KeyUpdate that awaits its ACK. `queued`: it is an answer, and a request has to follow it. */
  #update: 'request' | 'answer' | 'queued' | undefined;
  /** The peer has sent something after the handshake, other than an ACK of part of it. */
  #isHeard = false;

  constructor(
    out: Subscriber<News>,
    { peering, outbox, renegotiations }: Rekeying,
    { established, finished = 0, acks }: HandshakeResult,
    postHandshake: PostHandshake,
  ) {
    const { isStream, side } = peering.site;
    this.#out = out;
    this.#peering = peering;
    this.#outbox = outbox;
    this.#messages = postHandshake;
    this.#current = { ...established, handshakeEpoch: undefined };
    this.#handshakeEpoch = isStream ? undefined : established.handshakeEpoch;
    this.#unacked = isStream ? undefined : (acks?.unacked ?? new UnackedRecords());
    this.#finished = finished;
    this.#lastMessage = peering.site.runtime.scheduler.now();
    this.#finalFlight = side === 'server' ? (acks?.received ?? []) : [];
    listen(renegotiations, out, aside(this.#takeTurn.bind(this)));
    this.#acknowledge(this.#finalFlight);
    if (this.#handshakeEpoch) this.#retire('handshake');
    this.#watch(false);
  }

  next(record: OpenRecord): void {
    const { type, epoch, payload } = record;
    if (this.#older && epoch === this.#current.readEpoch.number) {
      this.#retirement ??= this.#retire('older');
    }
    if (epoch > HANDSHAKE_EPOCH && type !== ContentType.ack) this.#isHeard = true;
    if (type === ContentType.ack) this.#onAck(payload);
    if (type !== ContentType.handshake) return;
    this.#lastMessage = this.#peering.site.runtime.scheduler.now();
    this.#read(record);
  }

  #read(record: OpenRecord): void {
    const { epoch, sequence } = record;
    const reassembler = (this.#reassembler ??= this.#reassemble());
    const isKept = reassembler.add(record);
    const messages = [];
    for (let message; (message = reassembler.take()); this.#finished++) {
      messages.push(this.#messages.receive(message));
    }
    // Before our own KeyUpdate, if one is called for, but only for what was not refused.
    if (isKept) {
      this.#acknowledge([
        ...(epoch === HANDSHAKE_EPOCH ? this.#finalFlightIfDue() : []),
        { epoch, sequence },
      ]);
    }
    for (const event of messages) {
      if (event?.type === 'key_updated') this.#onKeyUpdate(event.epoch, event.isRequest);
      else if (event && this.#unacked?.isSettled && !this.#update) {
        this.#send('new_connection_id', NO_SPARE_IDS);
      }
    }
  }

  /** Not while a key is changing, or while the peer may lack a message that the next server would not have. */
  settled(): Settled | undefined {
    const isChanging = this.#update !== undefined || (this.#older && !this.#retirement);
    const isQuiet = this.#unacked?.isSettled && !isChanging && this.#reassembler?.isEmpty !== false;
    return isQuiet ? { established: this.#current, finished: this.#finished } : undefined;
  }

  onRepeated(record: OpenRecord): void {
    const { runtime, settings } = this.#peering.site;
    const now = runtime.scheduler.now();
    if (now - this.#lastAcked < settings.retransmission.initial / 2) return;
    if (now - this.#lastMessage > REPEAT_PERIOD) return;
    this.#lastAcked = now;
    this.#read(record);
  }

  #takeTurn(request: Renegotiate): void {
    this.#peering.site.port.turn(() => this.#request(request));
  }

  #reassemble(): Reassembler {
    const { site, onDrop } = this.#peering;
    const { limits } = site.settings;
    return new Reassembler({
      firstSequence: this.#finished + 1,
      epoch: 0,
      isOrdered: site.isStream,
      isEndless: true,
      maxMessage: limits.handshakeMessage,
      maxTotal: bufferShares(limits).messages,
      onDrop,
    });
  }

  /** Once for each transmission of the flight, and not for each of its records. */
  #finalFlightIfDue(): readonly RecordNumber[] {
    const { runtime, settings } = this.#peering.site;
    const now = runtime.scheduler.now();
    if (now - this.#finalFlightAcked < settings.retransmission.initial / 4) return [];
    this.#finalFlightAcked = now;
    return this.#finalFlight;
  }

  #retire(which: 'handshake' | 'older'): Subscription {
    const timer = this.#peering.site.runtime.scheduler.schedule(() => {
      timer.unsubscribe();
      if (which === 'older') this.#older = undefined;
      else this.#handshakeEpoch = undefined;
      this.#announceKeys();
    }, OLD_EPOCH_LIFETIME);
    this.#out.add(timer);
    return timer;
  }

  #announceKeys(): void {
    const epochs = [this.#handshakeEpoch, this.#older, this.#current.readEpoch];
    this.#peering.keys.next({ epochs: epochs.filter((epoch) => epoch !== undefined) });
  }

  #onKeyUpdate(readEpoch: ReadEpoch, isRequest: boolean): void {
    this.#retirement?.unsubscribe();
    this.#retirement = undefined;
    this.#older = this.#unacked && this.#current.readEpoch;
    this.#current = { ...this.#current, readEpoch };
    this.#announceKeys();
    // One that is out already serves as the answer, since the peer cannot have read under its keys yet.
    if (isRequest && !this.#update) this.#sendUpdate(false);
  }

  #request({ isUrgent }: Renegotiate): void {
    if (!this.#messages.canSend) {
      this.#out.next({
        type: 'renegotiation_declined',
        error: new DtlsError('renegotiation_refused', 'Every KeyUpdate is used. Connect again.'),
      });
      return;
    }
    // The old key is in use until the ACK, and a burst of messages could use it up.
    if (isUrgent) this.#outbox.pause();
    if (this.#update === 'answer' && !isUrgent) this.#update = 'queued';
    if (!this.#update) this.#sendUpdate(true);
    else if (this.#timer.closed) this.#watch(true);
  }

  #sendUpdate(isRequest: boolean): void {
    if (!this.#messages.canSend) return;
    this.#update = isRequest ? 'request' : 'answer';
    this.#send('key_update', Uint8Array.of(Number(isRequest)));
    if (!this.#unacked) this.#settle();
  }

  #send(name: MessageName, body: Uint8Array): void {
    if (!this.#messages.canSend) return;
    const record = this.#messages.message(name, body, this.#current.writeEpoch);
    this.#unacked?.add([record]);
    if (this.#unacked) this.#watch(true);
    else this.#outbox.sendBurst({ records: [record], datagramSize: Infinity });
  }

  #acknowledge(numbers: readonly RecordNumber[]): void {
    if (!this.#unacked || numbers.length === 0) return;
    this.#lastAcked = this.#peering.site.runtime.scheduler.now();
    this.#outbox.sendBurst(ackBurst(numbers, this.#current.writeEpoch, this.#outbox.datagramSize));
  }

  #onAck(payload: Uint8Array): void {
    const { site, onDrop } = this.#peering;
    const numbers = decodeAck(payload);
    if (numbers === undefined) onDrop('malformed');
    // A ticket's records are acknowledged one by one, so there a partial ACK is no sign of loss.
    else if (
      this.#unacked?.acknowledge(numbers, true) &&
      this.#unacked.awaits(HANDSHAKE_EPOCH) &&
      site.retransmission
    ) {
      site.runtime.counts.retransmissions++;
      this.#outbox.sendBurst(this.#unacked.burst(this.#outbox.datagramSize, 'ack'));
    } else if (this.#unacked?.isSettled) this.#settle();
  }

  /** The keys change only once the peer has all before the KeyUpdate too, without which it cannot act on that. */
  #settle(): void {
    this.#timer.unsubscribe();
    this.#timer = Subscription.EMPTY;
    if (!this.#update) return;
    const isQueued = this.#update === 'queued';
    this.#update = undefined;
    this.#current = { ...this.#current, writeEpoch: this.#messages.nextWriteEpoch() };
    this.#out.next({ type: 'renegotiation_done', established: this.#current });
    if (isQueued) this.#request({});
  }

  /** Repeats what is not acknowledged. A peer that has missed all of it may still get it with a later message. */
  #watch(sendsNow: boolean): void {
    const unacked = this.#unacked;
    const { runtime, heartbeatSchedule, retransmission = heartbeatSchedule, port } = this.#peering.site;
    this.#timer.unsubscribe();
    if (!unacked || unacked.isSettled) return;
    const timer = (this.#timer = new Subscription());
    const attempts = NEVER.pipe(
      startWith(unacked),
      retransmit({ ...retransmission, scheduler: runtime.scheduler }, (_, attempt) => attempt),
    );
    const transmit = (attempt: number): void => {
      if (attempt > 0) runtime.counts.retransmissions++;
      if (attempt > 0 || sendsNow) {
        this.#outbox.sendBurst(unacked.burst(sizeFor(attempt, this.#outbox.datagramSize)));
      }
    };
    this.#out.add(timer);
    timer.add(attempts.subscribe({ next: transmit, error: () => port.turn(() => this.#giveUp()) }));
  }

  #giveUp(): void {
    this.#timer.unsubscribe();
    const { port } = this.#peering.site;
    if (this.#unacked?.awaits(HANDSHAKE_EPOCH) && !this.#isHeard) {
      const problem = 'The handshake timed out waiting for the server to acknowledge our Finished.';
      this.#out.error(new DtlsError('timeout', problem + port.trouble));
    } else if (this.#update) {
      this.#out.next({
        type: 'renegotiation_declined',
        error: new DtlsError('timeout', 'The peer did not acknowledge our KeyUpdate.'),
      });
    }
  }
}
