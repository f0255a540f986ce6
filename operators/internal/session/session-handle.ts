import {
  BehaviorSubject,
  catchError,
  concat,
  defer,
  EMPTY,
  ignoreElements,
  Observable,
  of,
  Subject,
  type Subscriber,
  takeUntil,
} from 'rxjs';
import { checkKeys, checkType, invalidOption } from '../../../lib/base/check.js';
import { asDtlsError, DtlsError } from '../../../lib/base/errors.js';
import type { Established } from '../../../lib/handshake/established.js';
import type { Negotiated } from '../../../lib/messages/negotiated.js';
import { nameOf } from '../../../lib/identity/identity.js';
import { checkIdle } from '../../../lib/options/settings.js';
import { MAX_PLAINTEXT } from '../../../lib/record/record.js';
import type { SendOptions } from '../../../lib/base/sctp.js';
import { exportSrtpKeys, type SrtpKeys } from '../../../lib/messages/srtp.js';
import type { ClosedEvent, LivenessEvent, RenegotiatedEvent, SessionEvent } from '../../events.js';
import type { Unanswered } from '../../heartbeat-types.js';
import type { Peer, RenegotiateOptions, Session, SessionStatus } from '../../session.js';
import type { RenegotiationNews } from '../connection/rekeying.js';
import { iterate } from './iterate.js';
import { Mailbox } from './mailbox.js';
import { toBytes } from './sender.js';
import type { SessionState } from './state.js';
import { Waiters } from './waiters.js';

type News =
  | Exclude<SessionEvent, RenegotiatedEvent>
  | Unanswered
  | Exclude<RenegotiationNews, { type: 'renegotiation_began' }>;

/** The user's end of the pipeline. It checks arguments and hands out events, and knows no protocol. */
export class SessionHandle extends Observable<SessionEvent> implements Session {
  readonly #state: SessionState;
  readonly #mailbox: Mailbox;
  /** Those who wait for `closed` alone. */
  #mourners: readonly Subscriber<ClosedEvent>[] = [];
  #liveness: Subject<LivenessEvent> | undefined;
  /** Made once somebody asks, or the peer is silent. */
  #status: BehaviorSubject<SessionStatus> | undefined;
  #ending: ClosedEvent | undefined;
  #pings: Waiters<number> | undefined;
  #renegotiations: Waiters<Negotiated> | undefined;
  #idle: number;
  // Plain properties, so that they show when a session is logged.
  peer: Peer;
  negotiated: Negotiated;

  readonly isImported: boolean;

  constructor(
    state: SessionState,
    { identity, negotiated }: Established,
    imported: { readonly idle: number | undefined } | undefined,
  ) {
    super(SessionHandle.#connect);
    const { peering } = state;
    this.#state = state;
    this.isImported = imported !== undefined;
    this.#idle = imported?.idle ?? peering.site.settings.idle;
    this.#mailbox = new Mailbox(peering.site.settings.limits.unreadBytes, peering.valve, peering.replies);
    this.peer = { address: peering.address, identity, name: nameOf(identity) };
    this.negotiated = negotiated;
  }

  static #connect(this: Observable<SessionEvent>, subscriber: Subscriber<SessionEvent>): void {
    if (this instanceof SessionHandle) this.#mailbox.subscribe(subscriber);
  }

  static stateOf(session: SessionHandle): SessionState {
    return session.#state;
  }

  /** The pipeline's way in. It is static to keep it off the object that users hold. */
  static deliver(session: SessionHandle, news: News): void {
    session.#deliver(news);
  }

  /** An authenticated record has come. */
  static hear(session: SessionHandle): void {
    if (session.#status?.value === 'silent') session.#status.next('alive');
  }

  /** Unlike a subscription to the session, this takes no waiting message. */
  static liveness(session: SessionHandle): Observable<LivenessEvent> {
    return session.#ending ? EMPTY : (session.#liveness ??= new Subject()).asObservable();
  }

  /** Whether the link is not being read, because the user has yet to take what came before. */
  static readonly isBackedUp = (session: SessionHandle): boolean =>
    session.#state.peering.valve?.isShutFor(session.#mailbox) ?? false;

  /** Like `send`, except that a message which only the peer's limits or pace rules out ends the session instead. */
  static sendOrEnd(session: SessionHandle, data: Uint8Array | string, options?: SendOptions): void {
    const payload = toBytes(data);
    try {
      session.send(payload, options);
    } catch (error) {
      const { code, message } = asDtlsError(error);
      const isCutShort = code === 'send_queue_full' || code === 'stream_unavailable';
      if (!isCutShort && (code !== 'message_too_large' || payload.length > MAX_PLAINTEXT)) throw error;
      // With close_notify, a stream that lacks its end would pass for whole.
      const alert = isCutShort ? 'internal_error' : 'close_notify';
      session.#state.peering.records.error(new DtlsError(code, message, { alert }));
    }
  }

  get sctp(): Session['sctp'] {
    const { sctp } = this.#state.peering.site;
    return sctp && { streams: sctp.streams, notifications: sctp.notifications };
  }

  get writable(): Observable<void> {
    return this.#state.sender.writable.pipe(takeUntil(this.whenClosed));
  }

  get maxMessageSize(): number {
    return this.#state.outbox.maxMessageSize;
  }

  get isOpen(): boolean {
    return this.#ending === undefined;
  }

  get whenClosed(): Observable<ClosedEvent> {
    return new Observable((subscriber) => {
      if (this.#ending) return of(this.#ending).subscribe(subscriber);
      this.#mourners = this.#mourners.filter(({ closed }) => !closed).concat(subscriber);
      return undefined;
    });
  }

  get status(): Observable<SessionStatus> {
    return defer(() =>
      this.#ending ? of('closed' as const) : (this.#status ??= new BehaviorSubject<SessionStatus>('alive')),
    );
  }

  get idle(): number {
    return this.#idle;
  }

  set idle(period: number) {
    this.#idle = checkIdle('idle', period);
    this.#state.commands.next({ type: 'idle', period });
  }

  send(data: Uint8Array | string, options?: SendOptions): void {
    const payload = toBytes(data);
    this.#checkOpen();
    this.#state.sender.send(payload, options, this.#state.peering.replies?.isReplying);
    // The message that finds the key used up closes the session, and has not left.
    if (this.#ending?.error?.code === 'key_exhausted') this.#checkOpen();
  }

  pause(): void {
    this.#mailbox.pause(this);
  }

  resume(): void {
    this.#mailbox.resume(this);
  }

  [Symbol.asyncIterator](): AsyncIterator<SessionEvent> {
    return iterate(this.#mailbox);
  }

  ping(): Observable<number> {
    return new Observable((subscriber) => {
      this.#checkOpen();
      (this.#pings ??= new Waiters()).add(subscriber);
      this.#state.commands.next({ type: 'ping' });
    });
  }

  renegotiate(options: RenegotiateOptions = {}): Observable<Negotiated> {
    const { heartbeat = {} } = options;
    checkKeys('', options, ['heartbeat']);
    checkKeys('heartbeat', heartbeat, ['answer']);
    checkType('heartbeat.answer', heartbeat.answer, 'boolean');
    const hasModes =
      this.negotiated.protocol === '1.2' && this.#state.peering.site.settings.answersHeartbeats !== undefined;
    if (heartbeat.answer !== undefined && !hasModes) {
      throw invalidOption('heartbeat.answer', 'needs 1.2 and heartbeats');
    }
    const attempt = new Observable<Negotiated>((subscriber) => {
      this.#checkOpen();
      (this.#renegotiations ??= new Waiters()).add(subscriber);
      this.#state.renegotiations.next(heartbeat);
    });
    // The one under way has its mode already, so a new mode needs the next.
    const mustFollow = (): boolean => this.#state.isRenegotiating && heartbeat.answer !== undefined;
    return defer(() =>
      mustFollow()
        ? concat(
            attempt.pipe(
              ignoreElements(),
              catchError(() => EMPTY),
            ),
            attempt,
          )
        : attempt,
    );
  }

  close(): void {
    this.#state.peering.records.complete();
  }

  abort(cause?: unknown): void {
    this.#state.peering.records.error(new DtlsError('aborted', 'The session was aborted.', { cause }));
  }

  exportKeyingMaterial(length: number, label: string, context?: Uint8Array): Uint8Array {
    return this.#state.exporter.export(length, label, context);
  }

  exportSrtpKeys(): SrtpKeys {
    const { exporter, peering } = this.#state;
    return exportSrtpKeys(exporter, this.negotiated.srtp, peering.site.side);
  }

  #checkOpen(): void {
    if (this.#ending) throw closedError(this.#ending);
  }

  #deliver(news: News): void {
    switch (news.type) {
      case 'message':
        if (!this.#mailbox.post(news)) this.#state.peering.onDrop('unread');
        else if (SessionHandle.isBackedUp(this)) this.#state.commands.next({ type: 'deaf' });
        break;
      case 'liveness':
        this.#onLiveness(news);
        break;
      case 'unanswered':
        this.#pings?.reject(unansweredError(this.negotiated));
        break;
      case 'migrated':
        this.peer = { ...this.peer, address: news.to };
        this.#mailbox.post(news);
        break;
      case 'mtu':
        this.#mailbox.post(news);
        break;
      case 'renegotiation_done':
        this.#onRenegotiated(news.established);
        break;
      case 'renegotiation_declined':
        this.#renegotiations?.reject(news.error);
        break;
      case 'closed':
        this.#onClosed(news);
    }
  }

  #onLiveness(event: LivenessEvent): void {
    const publish = (): void => {
      if (event.state === 'silent' && this.#status?.value !== 'silent') {
        const status = (this.#status ??= new BehaviorSubject<SessionStatus>('silent'));
        // If one subscriber sends, the answer must not overtake this on its way to the next.
        this.#state.peering.site.port.turn(() => status.next('silent'));
      }
      this.#liveness?.next(event);
      this.#mailbox.post(event);
    };
    if (event.state === 'alive' && this.#pings) this.#pings.resolve(event.rtt, publish);
    else publish();
  }

  #onRenegotiated({ identity, negotiated }: Established): void {
    this.peer = { ...this.peer, identity, name: nameOf(identity) };
    this.negotiated = negotiated;
    const publish = (): void => void this.#mailbox.post({ type: 'renegotiated', negotiated, identity });
    (this.#renegotiations ??= new Waiters()).resolve(negotiated, publish);
  }

  #onClosed(event: ClosedEvent): void {
    this.#ending = event;
    if (event.reason === 'dead' || event.reason === 'inactive') {
      this.#state.peering.site.port.owesDelivery = false;
    }
    // Senders hear first, so that they have stopped before anyone reacts to the event.
    for (const subscriber of this.#mourners) {
      subscriber.next(event);
      subscriber.complete();
    }
    this.#mourners = [];
    this.#liveness?.complete();
    this.#status?.next('closed');
    this.#status?.complete();
    this.#mailbox.post(event);
    for (const waiters of [this.#pings, this.#renegotiations]) {
      waiters?.reject(event.error ?? closedError(event));
    }
  }
}

function unansweredError({ heartbeat }: Negotiated): DtlsError {
  return heartbeat.canPing
    ? new DtlsError('timeout', 'The peer answered no heartbeat, though it sends other records.')
    : new DtlsError('heartbeat_unavailable', 'The peer offers no heartbeat, or it is switched off here.');
}

export function closedError({ reason, error }: Omit<ClosedEvent, 'type'>): DtlsError {
  const hint =
    reason === 'local'
      ? ' Unsubscribing closes it too, as take(1) and firstValueFrom do: see sessionFrom.'
      : '';
  return new DtlsError(
    'session_closed',
    `The session is closed (reason: ${reason}).${hint}`,
    error && { cause: error },
  );
}
