import {
  type Observable,
  type OperatorFunction,
  startWith,
  Subject,
  type Subscriber,
  Subscription,
  switchMap,
  timer,
} from 'rxjs';
import { decodeAlert } from '../../../lib/messages/alert.js';
import { binaryToBytes, bytesToBinary, bytesToHex } from '../../../lib/base/bytes.js';
import { MAX_DELAY } from '../../../lib/base/check.js';
import { asDtlsError, DtlsError } from '../../../lib/base/errors.js';
import type { Established } from '../../../lib/handshake/established.js';
import { RANDOM_SIZE } from '../../../lib/messages/hello.js';
import {
  checkHelloRequest,
  decodeFragments,
  FRAGMENT_HEADER_SIZE,
  HandshakeType,
} from '../../../lib/messages/message.js';
import type { Burst, Plaintext, ReadEpoch } from '../../../lib/record/epoch.js';
import { ContentType, type OpenRecord } from '../../../lib/record/record.js';
import type { Outbox } from '../../../lib/session/outbox.js';
import { afterHandshake, type Resend } from '../../after-handshake.js';
import type { Send } from '../../events.js';
import { Inlet } from '../plumbing/inlet.js';
import { aside, type Handlers, listen, operate } from '../plumbing/operate.js';
import { establish } from './establish.js';
import type { HandshakeResult } from './handshake-result.js';
import type { Peering } from './peering.js';
import {
  type Rekeying,
  type Renegotiate,
  type RenegotiationNews,
  REPEAT_PERIOD,
  type Settled,
} from './rekeying.js';

/** How long late records of the epoch before are still read: TCP's MSL (RFC 6347 §4.1). */
const OLD_EPOCH_LIFETIME = 120_000;
const LAST_EPOCH = 0xffff;
/** More than a peer's timer calls for, and too few for two finished sides to keep each other busy. */
const PROMPT_RESENDS = 8;

/**
 * The handshake branch of an established session. It runs `afterHandshake` for the latest handshake, and
 * `establish` again when we ask or the peer may. A renegotiation that fails halfway errors, as a first
 * handshake would.
 */
export function renegotiation(
  rekeying: Rekeying,
  first: HandshakeResult,
): OperatorFunction<OpenRecord, Send | Resend | RenegotiationNews> {
  return operate((subscriber) => (rekeying.branch = new Renegotiator(subscriber, rekeying, first)));
}

/** A record of the last flight, which every session keeps and few send again. */
type Kept = Omit<Plaintext, 'payload'> & { readonly payload: string };

const keep = ({ type, epoch, payload }: Plaintext): Kept => ({
  type,
  epoch,
  payload: bytesToBinary(payload),
});
const restoreFlight = ({ records, datagramSize }: Burst<Kept>): Burst => ({
  records: records.map(({ type, epoch, payload }) => ({ type, epoch, payload: binaryToBytes(payload) })),
  datagramSize,
});

interface Attempt {
  readonly records: Subject<OpenRecord>;
  /** The peer has taken part. From then on there is no way back to the old keys. */
  joined: boolean;
  /** Emits for each record of the peer's, up to the one with which it joins. */
  readonly signsOfLife: Subject<void>;
  /** Our heartbeat mode, which holds from now on if it succeeds. */
  readonly answersHeartbeats: boolean | undefined;
}

class Renegotiator implements Handlers<OpenRecord> {
  readonly #out: Subscriber<Send | Resend | RenegotiationNews>;
  readonly #peering: Peering;
  readonly #outbox: Outbox;
  #current: Established;
  #finished: number | undefined;
  #lastFlight: Burst<Kept> | undefined;
  /** When that flight was sent, or sent again for a copy of the peer's Finished. */
  #lastFlightSent = 0;
  #finishedAt = 0;
  /** The input of `afterHandshake`, which is subscribed to only once it has any. */
  #settled: Inlet<OpenRecord> | undefined;
  #older: readonly ReadEpoch[] = [];
  #retirement = Subscription.EMPTY;
  #attempt: Attempt | undefined;
  #answersHeartbeats: boolean | undefined;
  #lastAccepted = -Infinity;
  /** The random of the last hello that was refused. */
  #refused: string | undefined;
  /** Our last attempt timed out, and nothing has come from the peer since it began. */
  #isUnheard = false;
  #heard = false;

  constructor(
    out: Subscriber<Send | Resend | RenegotiationNews>,
    { peering, outbox, renegotiations }: Rekeying,
    first: HandshakeResult,
  ) {
    this.#out = out;
    this.#peering = peering;
    this.#outbox = outbox;
    this.#current = first.established;
    this.#settle(first);
    this.#answersHeartbeats = peering.site.settings.answersHeartbeats;
    listen(renegotiations, out, aside(this.#takeTurn.bind(this)));
  }

  settled(): Settled | undefined {
    return this.#attempt ? undefined : { established: this.#current, finished: this.#finished ?? 0 };
  }

  onRepeated({ epoch, payload }: OpenRecord): void {
    const { runtime, settings } = this.#peering.site;
    const isFinished = payload[0] === HandshakeType.finished && epoch === this.#current.readEpoch.number;
    const now = runtime.scheduler.now();
    const isDue = now - this.#lastFlightSent >= settings.retransmission.initial / 2;
    if (!isFinished || !this.#lastFlight || !isDue || now - this.#finishedAt > REPEAT_PERIOD) return;
    this.#lastFlightSent = now;
    this.#out.next({ type: 'resend', burst: restoreFlight(this.#lastFlight) });
  }

  #takeTurn(request: Renegotiate): void {
    this.#peering.site.port.turn(() => this.#request(request));
  }

  next(record: OpenRecord): void {
    const { type, epoch, payload } = record;
    const current = this.#current.readEpoch.number;
    this.#heard = true;
    this.#isUnheard = false;
    if (this.#attempt?.joined === false) this.#attempt.signsOfLife.next();
    if (epoch < current) return;
    if (
      type === ContentType.alert &&
      this.#attempt?.joined === false &&
      decodeAlert(payload)?.description === 'no_renegotiation'
    ) {
      this.#attempt.records.error(
        new DtlsError('renegotiation_refused', 'The peer declined to renegotiate.'),
      );
    }
    if (type !== ContentType.handshake && type !== ContentType.changeCipherSpec) return;

    const message = type === ContentType.handshake ? payload[0] : undefined;
    const opening =
      this.#peering.site.side === 'server' ? HandshakeType.client_hello : HandshakeType.hello_request;
    if (message === HandshakeType.hello_request) decodeFragments(payload)?.forEach(checkHelloRequest);
    if (!this.#attempt && message === opening && this.#accepts(payload)) this.#begin(false);
    const attempt = this.#attempt;
    // A Finished under the current keys belongs to the handshake that made them.
    if (!attempt || (message === HandshakeType.finished && epoch === current)) {
      (this.#settled ??= this.#afterHandshake()).next(record);
      return;
    }
    if (message !== undefined && message !== HandshakeType.hello_request && !attempt.joined) {
      attempt.joined = true;
      attempt.signsOfLife.next();
      this.#outbox.pause();
    }
    attempt.records.next(record);
  }

  #settle({ finished, lastFlight }: HandshakeResult): void {
    this.#settled?.complete();
    this.#settled = undefined;
    this.#finished = finished;
    this.#lastFlightSent = this.#finishedAt = this.#peering.site.runtime.scheduler.now();
    this.#lastFlight = lastFlight && {
      records: lastFlight.records.map(keep),
      datagramSize: lastFlight.datagramSize,
    };
  }

  #afterHandshake(): Inlet<OpenRecord> {
    const { site, onDrop } = this.#peering;
    const records = new Inlet<OpenRecord>();
    const stage = afterHandshake({
      side: site.side,
      finished: this.#finished,
      lastFlight: this.#lastFlight && restoreFlight(this.#lastFlight),
      holdOff: site.settings.retransmission.initial / 2,
      promptResends: PROMPT_RESENDS,
      scheduler: site.runtime.scheduler,
      onDrop,
    });
    listen(
      stage(records),
      this.#out,
      aside((output) => this.#out.next(output)),
    );
    return records;
  }

  #obstacle(): string | undefined {
    if (!this.#current.negotiated.secureRenegotiation) {
      return 'The peer lacks secure renegotiation (RFC 5746).';
    }
    // A handshake stops heartbeats, and it takes one to prove an address or to find a peer dead.
    if (!this.#outbox.isProven) return "The peer's new address is not proven yet.";
    if (this.#isUnheard && this.#current.negotiated.heartbeat.canPing) {
      return 'The peer has been silent since the last attempt.';
    }
    return this.#current.readEpoch.number === LAST_EPOCH ? 'Every epoch is used. Connect again.' : undefined;
  }

  /** A hello that was refused stays refused: its sender may have given up by the time that it is repeated. */
  #accepts(opening: Uint8Array): boolean {
    const start = FRAGMENT_HEADER_SIZE + 2;
    const random = bytesToHex(opening.subarray(start, start + RANDOM_SIZE));
    if (random !== this.#refused && this.#isAllowed()) return true;
    this.#refused = random || undefined;
    return false;
  }

  #isAllowed(): boolean {
    const { settings, runtime } = this.#peering.site;
    const interval = settings.renegotiationInterval;
    const now = runtime.scheduler.now();
    if (interval === undefined || this.#obstacle() || now - this.#lastAccepted < interval) return false;
    this.#lastAccepted = now;
    return true;
  }

  #request({ answer }: Renegotiate): void {
    if (this.#attempt) return;
    const obstacle = this.#obstacle();
    if (obstacle) {
      this.#out.next({
        type: 'renegotiation_declined',
        error: new DtlsError('renegotiation_refused', obstacle),
      });
    } else this.#begin(true, answer);
  }

  #begin(isOurs: boolean, answer?: boolean): void {
    const answersHeartbeats =
      this.#answersHeartbeats === undefined ? undefined : (answer ?? this.#answersHeartbeats);
    this.#heard = false;
    const peering = this.#peering;
    const outbox = this.#outbox;
    const attempt = (this.#attempt = {
      records: new Subject<OpenRecord>(),
      joined: false,
      signsOfLife: new Subject<void>(),
      answersHeartbeats,
    });
    const opening = peering.open({
      previous: this.#current,
      peer: peering.address,
      answersHeartbeats,
      isOurs,
    });
    // A server's HelloRequest may be ignored, so its messages wait only once the client has said hello.
    if (peering.site.side === 'client') outbox.pause();
    this.#retirement.unsubscribe();
    this.#readWith([], opening.transcript.nextEpoch);
    this.#out.next({ type: 'renegotiation_began' });

    const result = attempt.records.pipe(
      establish(peering, opening, {
        send(burst) {
          if (peering.site.port.isConnection) outbox.advance(opening.transcript.writeEpoch);
          outbox.sendBurst(burst);
        },
        datagramSize: outbox.datagramSize,
        deadline: this.#deadlineOf(attempt),
        onEvent: (event) => {
          if (event.type === 'read_epoch') this.#readWith([event.epoch], event.epoch.number);
        },
      }),
    );
    this.#out.add(
      result.subscribe({
        next: (done) => this.#succeed(attempt, done),
        error: (error) => this.#fail(attempt, asDtlsError(error)),
      }),
    );
  }

  /** On a connection a ClientHello cannot be taken back: it will be read, and answered, however late. */
  get #isBinding(): boolean {
    const { side, port } = this.#peering.site;
    return side === 'client' && port.isConnection;
  }

  /**
   * Our hello may wait behind data that the peer is slow to read. Such a peer shows life once in each deadline of
   * its heartbeats, which by default is as long as that of a handshake, so it gets two.
   */
  #deadlineOf(attempt: Attempt): Observable<unknown> | undefined {
    const { handshakeTimeout, runtime } = this.#peering.site;
    if (!this.#isBinding || handshakeTimeout === undefined) return undefined;
    const wait = (): number =>
      attempt.joined ? handshakeTimeout : Math.min(2 * handshakeTimeout, MAX_DELAY);
    return attempt.signsOfLife.pipe(
      startWith(undefined),
      switchMap(() => timer(wait(), runtime.scheduler)),
    );
  }

  #succeed({ answersHeartbeats }: Attempt, result: HandshakeResult): void {
    this.#answersHeartbeats = answersHeartbeats;
    this.#older = [this.#current.readEpoch];
    this.#current = result.established;
    this.#settle(result);
    this.#end({ type: 'renegotiation_done', established: result.established });
  }

  #fail({ joined }: Attempt, error: DtlsError): void {
    if (!joined && error.code === 'timeout' && this.#isBinding) {
      const problem = 'The renegotiation timed out. The peer is down, or has not read as far as our hello.';
      this.#out.error(new DtlsError('timeout', problem, { alert: 'handshake_failure' }));
    } else if (!joined && (error.code === 'timeout' || error.code === 'renegotiation_refused')) {
      this.#isUnheard = !this.#heard;
      this.#end({ type: 'renegotiation_declined', error });
    } else {
      // The peer is owed a fatal alert, also where a first handshake would end in silence (RFC 5246 §7.2.2).
      this.#out.error(
        error.alert ? error : new DtlsError(error.code, error.message, { alert: 'handshake_failure' }),
      );
    }
  }

  #end(news: RenegotiationNews): void {
    this.#attempt = undefined;
    this.#retirement = this.#peering.site.runtime.scheduler.schedule(() => {
      this.#retirement.unsubscribe();
      this.#older = [];
      this.#readWith([], undefined);
    }, OLD_EPOCH_LIFETIME);
    this.#out.add(this.#retirement);
    this.#out.next(news);
    // After the news, since this lets through the records that overtook Finished. Whoever heard it may
    // have begun the next attempt, which has seen to the keys.
    if (!this.#isUnderWay) this.#readWith([], undefined);
  }

  get #isUnderWay(): boolean {
    return this.#attempt !== undefined;
  }

  #readWith(newer: readonly ReadEpoch[], awaited: number | undefined): void {
    const { holdLimit } = this.#peering.site;
    this.#peering.keys.next({
      epochs: [...this.#older, this.#current.readEpoch, ...newer],
      awaited,
      holdLimit,
    });
  }
}
