import { BehaviorSubject, type Observer, Subject, type Subscriber } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { Negotiated } from '../../lib/messages/negotiated.js';
import type { ClosedEvent, LivenessEvent, RenegotiatedEvent } from '../../lib/session/events.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { SessionStatus } from '../types/session.js';
import { Mailbox } from './mailbox.js';

/** All who listen to a session, in the order in which they are told. Each subject is made when somebody first asks for it. */
export class Listeners {
  readonly mailbox: Mailbox;
  liveness: Subject<LivenessEvent> | undefined;
  drained: Subject<void> | undefined;
  /** A plain array, since nearly every session has a close listener, and a Subject would take five times the memory. */
  #closeListeners: readonly Subscriber<ClosedEvent>[] | undefined;
  #status: BehaviorSubject<SessionStatus> | undefined;
  #ping: Subject<number> | undefined;
  #rekey: Subject<Negotiated> | undefined;

  constructor(endpoint: Endpoint) {
    this.mailbox = new Mailbox(endpoint);
  }

  get status(): BehaviorSubject<SessionStatus> {
    return (this.#status ??= new BehaviorSubject<SessionStatus>('alive'));
  }

  /** The result of the next ping. Whoever asks while a result is being handed out waits for the following result. */
  get ping(): Subject<number> {
    return (this.#ping ??= new Subject());
  }

  get rekey(): Subject<Negotiated> {
    return (this.#rekey ??= new Subject());
  }

  awaitClose(subscriber: Subscriber<ClosedEvent>): void {
    this.#closeListeners = this.#closeListeners?.filter(({ closed }) => !closed).concat(subscriber) ?? [
      subscriber,
    ];
  }

  onLiveness(event: LivenessEvent): void {
    const ping = event.state === 'alive' ? this.#takePing() : undefined;
    if (event.state === 'silent' && this.status.value !== 'silent') this.status.next('silent');
    this.liveness?.next(event);
    this.mailbox.post(event);
    if (event.state === 'alive') settle(ping, event.rtt);
  }

  onUnanswered({ heartbeat }: Negotiated): void {
    this.#takePing()?.error(
      heartbeat.canPing
        ? new DtlsError('timeout', 'The peer answered no heartbeat, though it sends other records.')
        : new DtlsError('heartbeat_unavailable', 'The peer offers no heartbeat, or it is switched off here.'),
    );
  }

  onRekeyed(result: RenegotiatedEvent | DtlsError): void {
    const rekey = this.#rekey;
    this.#rekey = undefined;
    if (result instanceof DtlsError) return rekey?.error(result);
    this.mailbox.post(result);
    settle(rekey, result.negotiated);
  }

  onClosed(event: ClosedEvent): void {
    // Senders hear first, so that they have stopped before anyone reacts to the event.
    for (const subscriber of this.#closeListeners ?? []) settle(subscriber, event);
    this.#closeListeners = undefined;
    this.liveness?.complete();
    settle(this.#status, 'closed');
    this.mailbox.post(event);
    for (const subject of [this.#ping, this.#rekey]) subject?.error(event.error ?? closedError(event));
  }

  #takePing(): Subject<number> | undefined {
    const ping = this.#ping;
    this.#ping = undefined;
    return ping;
  }
}

function settle<T>(subject: Observer<T> | undefined, value: T): void {
  subject?.next(value);
  subject?.complete();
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
