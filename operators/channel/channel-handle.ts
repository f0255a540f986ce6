import {
  BehaviorSubject,
  distinctUntilChanged,
  EMPTY,
  endWith,
  filter,
  ignoreElements,
  map,
  Observable,
  type Subscriber,
  switchMap,
  take,
  tap,
  throwIfEmpty,
} from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';
import { Broadcast } from './broadcast.js';
import { ownMessage } from './message.js';
import { Outbox } from './outbox.js';
import type { Settings } from './settings.js';
import { Supervisor } from './supervisor.js';
import type { Channel, ChannelEvent, ChannelStatus } from './types.js';

const CLOSED: ClosedEvent = { type: 'closed', reason: 'local' };

const closedError = (): DtlsError => new DtlsError('session_closed', 'The channel is closed.');

/** What users hold. The outbox lasts as long as the channel, and a supervisor as long as something keeps it connected. */
export class ChannelHandle extends Observable<ChannelEvent> implements Channel {
  readonly #client: Observable<Session>;
  readonly #settings: Settings;
  readonly #outbox: Outbox;
  readonly #events: Broadcast;
  /** Emits at once and whenever the state may have changed, and completes when the channel closes. */
  readonly #changes = new BehaviorSubject<void>(undefined);
  #supervisor: Supervisor | undefined;
  #holders = 0;
  #isOpen = true;

  constructor(client: Observable<Session>, settings: Settings) {
    super((subscriber) => this.#listen(subscriber));
    this.#client = client;
    this.#settings = settings;
    this.#outbox = new Outbox(settings);
    this.#events = new Broadcast(settings.scheduler);
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  get status(): Observable<ChannelStatus> {
    return this.#changes.pipe(
      endWith(undefined),
      map(() => this.#status),
      distinctUntilChanged(),
    );
  }

  get whenClosed(): Observable<ClosedEvent> {
    return this.#holding(this.#changes.pipe(ignoreElements(), endWith(CLOSED)));
  }

  get writable(): Observable<void> {
    return this.#changes.pipe(
      switchMap(() => this.#supervisor?.line?.writable ?? EMPTY),
      take(1),
    );
  }

  send(data: Uint8Array | string, options?: SendOptions): void {
    const message = ownMessage(data, options);
    if (!this.#isOpen) throw closedError();
    this.#outbox.add(message);
    this.#supervisor?.line?.onAdded();
    for (const { data } of this.#outbox.trim()) {
      this.#events.emit({ type: 'dropped', reason: 'overflow', count: 1, data });
    }
  }

  flush(): Observable<void> {
    const settled = this.#changes.pipe(
      tap(() => this.#supervisor?.line?.hurry()),
      filter(() => this.#isOpen && (this.#supervisor?.line?.isSettled ?? !this.#outbox.hasWaiting)),
      take(1),
      throwIfEmpty(closedError),
    );
    return this.#holding(settled);
  }

  close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#disconnect();
    // Senders hear first, so that they have stopped before anyone reacts to an event.
    this.#changes.complete();
    for (let message; (message = this.#outbox.shift());) {
      this.#events.emit({ type: 'dropped', reason: 'closed', count: 1, data: message.data });
    }
    this.#events.emit(CLOSED);
  }

  get #status(): ChannelStatus {
    if (!this.#supervisor) return this.#isOpen ? 'idle' : 'closed';
    const { line } = this.#supervisor;
    if (!line) return 'connecting';
    return line.isSilent ? 'silent' : 'alive';
  }

  #listen(subscriber: Subscriber<ChannelEvent>): void {
    this.#events.subscribe(subscriber);
    this.#hold(subscriber);
  }

  #holding<T>(source: Observable<T>): Observable<T> {
    return new Observable((subscriber) => {
      source.subscribe(subscriber);
      this.#hold(subscriber);
    });
  }

  /** Keeps the channel connected for as long as this subscriber lasts. */
  #hold(subscriber: Subscriber<never>): void {
    if (subscriber.closed || !this.#isOpen) return;
    this.#holders++;
    subscriber.add(() => {
      if (--this.#holders === 0) this.#disconnect();
    });
    this.#supervisor ??= new Supervisor(this.#client, this.#outbox, this.#settings, {
      event: (event) => this.#events.emit(event),
      changed: () => this.#changes.next(),
    });
    this.#changes.next();
  }

  #disconnect(): void {
    const supervisor = this.#supervisor;
    this.#supervisor = undefined;
    supervisor?.stop();
    this.#changes.next();
  }
}
