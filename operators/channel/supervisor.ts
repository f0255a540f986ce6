import type { Observable, Subscription } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';
import { Dialler } from './dialler.js';
import { Line } from './line.js';
import type { Outbox } from './outbox.js';
import type { Settings } from './settings.js';
import type { ChannelDisconnectedEvent, ChannelEvent } from './types.js';

export interface SupervisorListener {
  event(event: ChannelEvent): void;
  /** `line`, or the state of that line, may have changed. */
  changed(): void;
}

/**
 * Keeps one session in use. It dials when there is no session, or the session is silent, and keeps whichever session
 * answers first.
 */
export class Supervisor {
  readonly #outbox: Outbox;
  readonly #settings: Settings;
  readonly #listener: SupervisorListener;
  readonly #dialler: Dialler;
  #current: { readonly line: Line; readonly subscription: Subscription } | undefined;
  #isStopped = false;

  constructor(client: Observable<Session>, outbox: Outbox, settings: Settings, listener: SupervisorListener) {
    this.#outbox = outbox;
    this.#settings = settings;
    this.#listener = listener;
    this.#dialler = new Dialler(client, settings, {
      connected: (session, subscription) => this.#use(session, subscription),
      failed: (error, retryIn) => this.#onFailed(error, retryIn),
    });
    this.#dialler.dial('now');
  }

  get line(): Line | undefined {
    return this.#current?.line;
  }

  /** Messages that were sent are not sent again later, since the session is closed on purpose and has not been lost. */
  stop(): void {
    this.#isStopped = true;
    this.#dialler.stop();
    this.#release();
    this.#outbox.prove(this.#outbox.mark);
  }

  #use(session: Session, subscription: Subscription): void {
    if (this.#current) {
      const problem = 'The session fell silent, and a new one has answered first.';
      this.#disconnect({ reason: 'replaced', error: new DtlsError('session_replaced', problem) });
    }
    if (this.#isStopped) return subscription.unsubscribe();
    const line = new Line(session, this.#outbox, this.#settings, {
      event: (event) => this.#listener.event(event),
      changed: () => this.#onChanged(line),
      missed: () => this.#rewind(),
      closed: (event) => this.#onClosed(line, event),
    });
    this.#current = { line, subscription };
    this.#listener.event({ type: 'connected', session });
    line.start();
  }

  #onChanged(line: Line): void {
    if (line !== this.line) return;
    if (line.isSilent) this.#dialler.dial('now');
    else this.#dialler.stop();
    this.#listener.changed();
  }

  #onClosed({ hasHeard }: Line, event: ClosedEvent): void {
    // A handshake that is under way goes on. A server may close the old session just before that handshake ends.
    const retryIn = this.#dialler.dial('after_backoff');
    this.#disconnect(event);
    // In 1.3 a client has its session before the server has judged its certificate, so a refusal ends that session.
    const { error } = event;
    if (error?.code === 'alert_received' && !hasHeard && retryIn !== undefined && !this.#isStopped) {
      this.#listener.event({ type: 'failed', error, retryIn });
    }
  }

  #onFailed(error: DtlsError, retryIn: number): void {
    this.#listener.event({ type: 'failed', error, retryIn });
    // The silent session may hold what a new session needs, such as a fixed local port.
    if (!this.#current || error.code !== 'transport_failed') return;
    const problem = 'The session fell silent, and no link could be opened beside it.';
    this.#disconnect({ reason: 'dead', error: new DtlsError('peer_dead', problem, { cause: error }) });
  }

  #disconnect({
    reason,
    error,
  }: {
    reason: ChannelDisconnectedEvent['reason'];
    error?: DtlsError | undefined;
  }): void {
    this.#release();
    this.#rewind();
    this.#listener.changed();
    this.#listener.event({ type: 'disconnected', reason, error });
  }

  #release(): void {
    const current = this.#current;
    this.#current = undefined;
    current?.line.unsubscribe();
    current?.subscription.unsubscribe();
  }

  #rewind(): void {
    const count = this.#outbox.rewind();
    if (count > 0) this.#listener.event({ type: 'dropped', reason: 'forgotten', count });
  }
}
