import { AsyncSubject, Observable, type Observer, Subject, type Subscriber } from 'rxjs';
import { isBytes, utf8ToBytes } from '../../lib/bytes.js';
import type { DropListener } from '../../lib/drop.js';
import { DtlsError } from '../../lib/errors.js';
import type { Exporter, Negotiated } from '../../lib/handshake/machine.js';
import { checkIdle } from '../../lib/options/settings.js';
import { type Content, ContentType, MAX_PLAINTEXT } from '../../lib/record/record.js';
import type { ClosedEvent, LivenessEvent, SessionEvent } from '../events.js';
import type { HeartbeatCommand, Unanswered } from '../heartbeat.js';
import type { Peer, Session } from '../session.js';
import { Mailbox } from './mailbox.js';

/** The inputs of a session's pipeline. */
export interface SessionInputs {
  readonly send: (content: Content) => void;
  readonly close: () => void;
  readonly heartbeat: Observer<HeartbeatCommand>;
  readonly onDrop: DropListener;
}

export interface SessionFacts {
  readonly peer: Peer;
  readonly negotiated: Negotiated;
  readonly exporter: Exporter;
  readonly maxMessageSize: number;
  readonly idle: number;
  readonly unreadBytes: number;
}

/** The user's end of the pipeline. It checks arguments and hands out events, and knows no protocol. */
export class SessionHandle extends Observable<SessionEvent> implements Session {
  readonly peer: Peer;
  readonly negotiated: Negotiated;
  readonly maxMessageSize: number;
  readonly #inputs: SessionInputs;
  readonly #exporter: Exporter;
  readonly #mailbox: Mailbox;
  readonly #closed = new AsyncSubject<ClosedEvent>();
  readonly #liveness = new Subject<LivenessEvent>();
  #ending: ClosedEvent | undefined;
  #pings: Set<Subscriber<number>> | undefined;
  #idle: number;

  constructor(facts: SessionFacts, inputs: SessionInputs) {
    super((subscriber) => this.#mailbox.subscribe(subscriber));
    this.peer = facts.peer;
    this.negotiated = facts.negotiated;
    this.maxMessageSize = facts.maxMessageSize;
    this.#exporter = facts.exporter;
    this.#idle = facts.idle;
    this.#mailbox = new Mailbox(facts.unreadBytes);
    this.#inputs = inputs;
  }

  /** The pipeline's way in. It is static to keep it off the object that users hold. */
  static deliver(session: SessionHandle, event: SessionEvent | Unanswered): void {
    session.#deliver(event);
  }

  /** Unlike a subscription to the session, this takes no waiting message. */
  static liveness(session: SessionHandle): Observable<LivenessEvent> {
    return session.#liveness.asObservable();
  }

  get isOpen(): boolean {
    return this.#ending === undefined;
  }

  get closed(): Observable<ClosedEvent> {
    return this.#closed.asObservable();
  }

  get idle(): number {
    return this.#idle;
  }

  set idle(period: number) {
    this.#idle = checkIdle('idle', period);
    this.#inputs.heartbeat.next({ type: 'idle', period });
  }

  send(data: Uint8Array | string): void {
    const payload = typeof data === 'string' ? utf8ToBytes(data) : data;
    if (!isBytes(payload))
      throw new DtlsError('invalid_option', 'A message must be a Uint8Array or a string.');
    if (this.#ending) throw closedError(this.#ending);
    if (payload.length > MAX_PLAINTEXT) {
      const problem = `A message of ${payload.length} bytes is too large: a record holds ${MAX_PLAINTEXT}`;
      throw new DtlsError('message_too_large', `${problem}, and one datagram ${this.maxMessageSize}.`);
    }
    this.#inputs.send({ type: ContentType.applicationData, payload });
    this.#checkSealed();
  }

  ping(): Observable<number> {
    return new Observable((subscriber) => {
      if (this.#ending) throw closedError(this.#ending);
      if (!this.negotiated.heartbeat.canPing) {
        throw new DtlsError(
          'heartbeat_unavailable',
          'The peer offers no heartbeat, or it is switched off here.',
        );
      }
      const pings = (this.#pings ??= new Set());
      pings.add(subscriber);
      subscriber.add(() => pings.delete(subscriber));
      this.#inputs.heartbeat.next({ type: 'ping' });
    });
  }

  close(): void {
    this.#inputs.close();
  }

  exportKeyingMaterial(length: number, label: string, context?: Uint8Array): Uint8Array {
    return this.#exporter.export(length, label, context);
  }

  /** The message that finds the record numbers used up closes the session, and has not left. */
  #checkSealed(): void {
    if (this.#ending?.error?.code === 'sequence_exhausted') throw closedError(this.#ending);
  }

  #deliver(event: SessionEvent | Unanswered): void {
    if (event.type === 'message') {
      if (!this.#mailbox.post(event)) this.#inputs.onDrop('unread');
    } else if (event.type === 'unanswered') {
      const error = new DtlsError(
        'timeout',
        'The peer answered no heartbeat, though it sends other records.',
      );
      for (const ping of this.#takePings()) ping.error(error);
    } else if (event.type === 'closed') {
      this.#ending = event;
      // Senders hear first, so that they have stopped before anyone reacts to the event.
      this.#closed.next(event);
      this.#closed.complete();
      this.#liveness.complete();
      this.#mailbox.post(event);
      for (const ping of this.#takePings()) ping.error(event.error ?? closedError(event));
    } else {
      const pings = event.state === 'alive' ? this.#takePings() : [];
      this.#liveness.next(event);
      this.#mailbox.post(event);
      for (const ping of pings) {
        if (event.state === 'alive') ping.next(event.rtt);
        ping.complete();
      }
    }
  }

  #takePings(): Subscriber<number>[] {
    const pings = [...(this.#pings ?? [])];
    this.#pings = undefined;
    return pings;
  }
}

function closedError({ reason, error }: ClosedEvent): DtlsError {
  return new DtlsError(
    'session_closed',
    `The session is closed (reason: ${reason}).`,
    error && { cause: error },
  );
}
