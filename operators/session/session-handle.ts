import {
  catchError,
  concat,
  defer,
  EMPTY,
  filter,
  ignoreElements,
  map,
  merge,
  NEVER,
  Observable,
  of,
  Subject,
  type Subscriber,
  take,
  takeUntil,
  timer,
} from 'rxjs';
import { copyBytes, piecesOf } from '../../lib/base/bytes.js';
import { checkKeys, checkType, invalidOption } from '../../lib/base/check.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { Established } from '../../lib/handshake/established.js';
import type { Negotiated } from '../../lib/messages/negotiated.js';
import { nameOf } from '../../lib/identity/identity.js';
import { checkIdle } from '../../lib/options/settings.js';
import { ContentType, MAX_PLAINTEXT } from '../../lib/record/record.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import { CLOSED_BY_US, closedByError } from '../../lib/session/closing.js';
import type { ClosedEvent, LivenessEvent, SessionEvent } from '../../lib/session/events.js';
import { isHolding, maxMessageSize, type SendQueue } from '../../lib/session/send-queue.js';
import { exportSrtpKeys, type SrtpKeys } from '../../lib/messages/srtp.js';
import { type Endpoint, ending } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { Value } from '../endpoint/signal.js';
import type { Peer, RenegotiateOptions, Session, SessionStatus } from '../types/session.js';
import { checkMessage, toBytes } from './check-message.js';
import { iterate } from './iterate.js';
import { closedError, Listeners } from './listeners.js';
import type { Reader } from './mailbox.js';

/**
 * `writable` waits for a timer once in this many calls. A source that is always ready would otherwise keep all input
 * and timers waiting.
 */
const SENDS_PER_TURN = 256;

/** The user's end of the pipeline. It checks arguments, submits commands and hands out events, and knows no protocol. */
export class SessionHandle extends Observable<SessionEvent> implements Session {
  readonly #endpoint: Endpoint;
  readonly #state: PeerState;
  #madeListeners: Listeners | undefined;
  /** Set at once by `close` and `abort`, since their command may have to wait for the pass that is under way. */
  #ending: ClosedEvent | undefined;
  #writableCalls = 0;
  // Plain properties, so that they show when a session is logged.
  peer: Peer;
  negotiated: Negotiated;
  readonly isImported: boolean;

  constructor(
    endpoint: Endpoint,
    state: PeerState,
    { identity, negotiated }: Established,
    isImported: boolean,
  ) {
    super(SessionHandle.#connect);
    this.#endpoint = endpoint;
    this.#state = state;
    this.peer = { address: state.address, identity, name: nameOf(identity) };
    this.negotiated = negotiated;
    this.isImported = isImported;
  }

  static #connect(this: Observable<SessionEvent>, subscriber: Subscriber<SessionEvent>): void {
    if (this instanceof SessionHandle) this.#listeners.mailbox.subscribe(subscriber);
  }

  /** Gives a value from the pipeline to the session. It is static to keep it off the object that users hold. */
  static deliver(session: Session | undefined, value: Value): void {
    if (session instanceof SessionHandle && (session.isOpen || value.type === 'closed')) {
      session.#deliver(value);
    }
  }

  static read(session: SessionHandle, reader: Reader): void {
    session.#listeners.mailbox.subscribe(reader);
  }

  /** Unlike a subscription to the session, this takes no waiting message. */
  static liveness(session: SessionHandle): Observable<LivenessEvent> {
    return session.isOpen ? (session.#listeners.liveness ??= new Subject()).asObservable() : EMPTY;
  }

  /**
   * Like `send`, but if only the peer's limits or pace rule the message out, it ends the session and does not throw.
   */
  static sendOrEnd(session: SessionHandle, data: Uint8Array | string, options?: SendOptions): void {
    const payload = toBytes(data);
    try {
      session.send(payload, options);
    } catch (error) {
      const { code, message } = asDtlsError(error);
      const isCutShort = code === 'send_queue_full' || code === 'stream_unavailable';
      if (!isCutShort && (code !== 'message_too_large' || payload.length > MAX_PLAINTEXT)) throw error;
      // After close_notify, the peer would take a stream that was cut short for complete.
      const alert = isCutShort ? 'internal_error' : 'close_notify';
      session.#end(closedByError(new DtlsError(code, message, { alert })));
    }
  }

  get sctp(): Session['sctp'] {
    const { sctp } = this.#endpoint.link;
    return sctp && { streams: sctp.streams, notifications: sctp.notifications };
  }

  get writable(): Observable<void> {
    const { link, runtime, settings } = this.#endpoint;
    const hasRoom = (): boolean =>
      !isHolding(this.#queue) && (link.flow?.queued ?? 0) <= settings.limits.unsentBytes / 4;
    const chances = defer(() =>
      merge(
        ++this.#writableCalls % SENDS_PER_TURN === 0 ? timer(0, runtime.scheduler) : of(0),
        (this.#listeners.drained ??= new Subject()),
        link.flow?.emptied ?? NEVER,
      ),
    );
    return chances.pipe(
      filter(hasRoom),
      take(1),
      map(() => undefined),
      takeUntil(this.whenClosed),
    );
  }

  get maxMessageSize(): number {
    return maxMessageSize(this.#queue);
  }

  get isOpen(): boolean {
    return (this.#state.closed ?? this.#ending) === undefined;
  }

  get isReliable(): boolean {
    return this.#endpoint.link.traits.reliable;
  }

  get whenClosed(): Observable<ClosedEvent> {
    return new Observable((subscriber) =>
      this.#state.closed
        ? of(this.#state.closed).subscribe(subscriber)
        : this.#listeners.awaitClose(subscriber),
    );
  }

  get status(): Observable<SessionStatus> {
    return defer(() => (this.isOpen ? this.#listeners.status : of('closed' as const)));
  }

  get idle(): number {
    return this.#state.heartbeat?.idle ?? this.#endpoint.settings.idle;
  }

  set idle(period: number) {
    this.#command({ type: 'idle', period: checkIdle('idle', period) });
  }

  send(data: Uint8Array | string, given?: SendOptions): void {
    // From inside a stage or a hook the command has to wait. The caller may reuse its buffer meanwhile, so it is
    // copied.
    const payload = this.#endpoint.loop.isPassing ? copyBytes(toBytes(data)) : toBytes(data);
    const type = ContentType.applicationData;
    this.#checkOpen();
    checkMessage(this.#endpoint, this.#queue, payload, given);
    this.#endpoint.io.owesDelivery = true;
    if (!this.#endpoint.config.isStream) {
      this.#command({ type: 'send', content: { type, payload, options: given && { ...given } } });
    } else {
      for (const piece of piecesOf(payload, this.#queue.epoch.maxContent)) {
        this.#command({ type: 'send', content: { type, payload: piece } });
      }
    }
    // If this message found the key used up, it has closed the session and was not sent, so the call throws.
    if (this.#state.closed?.error?.code === 'key_exhausted') this.#checkOpen();
  }

  pause(): void {
    this.#listeners.mailbox.pause(this);
  }

  resume(): void {
    this.#listeners.mailbox.resume(this);
  }

  [Symbol.asyncIterator](): AsyncIterator<SessionEvent> {
    return iterate(this.#listeners.mailbox);
  }

  ping(): Observable<number> {
    return new Observable((subscriber) => {
      this.#checkOpen();
      this.#listeners.ping.subscribe(subscriber);
      this.#command({ type: 'ping' });
    });
  }

  renegotiate(options: RenegotiateOptions = {}): Observable<Negotiated> {
    const { heartbeat = {} } = options;
    checkKeys('', options, ['heartbeat']);
    checkKeys('heartbeat', heartbeat, ['answer']);
    const { answer } = heartbeat;
    checkType('heartbeat.answer', answer, 'boolean');
    const hasModes =
      this.negotiated.protocol === '1.2' && this.#endpoint.settings.answersHeartbeats !== undefined;
    if (answer !== undefined && !hasModes) {
      throw invalidOption('heartbeat.answer', 'needs 1.2 and heartbeats');
    }
    const attempt = new Observable<Negotiated>((subscriber) => {
      this.#checkOpen();
      this.#listeners.rekey.subscribe(subscriber);
      this.#command({ type: 'rekey', answer });
    });
    // A renegotiation that is under way has fixed its heartbeat mode, so a new mode waits for the next renegotiation.
    const current = attempt.pipe(
      ignoreElements(),
      catchError(() => EMPTY),
    );
    return defer(() => (this.#state.handshake && answer !== undefined ? concat(current, attempt) : attempt));
  }

  close(): void {
    this.#end(CLOSED_BY_US);
  }

  abort(cause?: unknown): void {
    this.#end(closedByError(new DtlsError('aborted', 'The session was aborted.', { cause })));
  }

  exportKeyingMaterial(length: number, label: string, context?: Uint8Array): Uint8Array {
    return this.#established.exporter.export(length, label, context);
  }

  exportSrtpKeys(): SrtpKeys {
    return exportSrtpKeys(this.#established.exporter, this.negotiated.srtp, this.#endpoint.side);
  }

  get #established(): Established {
    return this.#state.established ?? missingStage('handshake');
  }

  get #queue(): SendQueue {
    return this.#state.sendQueue ?? missingStage('sendQueue');
  }

  get #listeners(): Listeners {
    return (this.#madeListeners ??= new Listeners(this.#endpoint));
  }

  #command(value: Value): void {
    this.#endpoint.command(this.#state, value);
  }

  #end(event: ClosedEvent): void {
    this.#command(ending((this.#ending ??= event)));
  }

  #checkOpen(): void {
    const closed = this.#state.closed ?? this.#ending;
    if (closed) throw closedError(closed);
  }

  #deliver(value: Value): void {
    const listeners = this.#listeners;
    switch (value.type) {
      case 'message':
        if (!listeners.mailbox.post(value)) this.#endpoint.runtime.dropped('unread', this.#state.address);
        else if (this.#endpoint.flow?.isPaused('unread')) this.#command({ type: 'deaf' });
        return;
      case 'liveness':
        return listeners.onLiveness(value);
      case 'heard':
        return listeners.status.next('alive');
      case 'unanswered':
        return listeners.onUnanswered(this.negotiated);
      case 'drained':
        return listeners.drained?.next();
      case 'migrated':
        this.peer = { ...this.peer, address: value.to };
        return void listeners.mailbox.post(value);
      case 'mtu':
        return void listeners.mailbox.post(value);
      case 'rekeyed': {
        const { identity, negotiated } = value.established;
        this.peer = { ...this.peer, identity, name: nameOf(identity) };
        this.negotiated = negotiated;
        return listeners.onRekeyed({ type: 'renegotiated', negotiated, identity });
      }
      case 'rekey_declined':
        return listeners.onRekeyed(value.error);
      case 'closed':
        return listeners.onClosed(value);
      default:
    }
  }
}

export function missingStage(stage: string): never {
  throw new DtlsError('invalid_option', `The pipeline lacks perPeer.${stage}, or has it out of order.`);
}
