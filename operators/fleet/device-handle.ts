import {
  distinctUntilChanged,
  endWith,
  filter,
  map,
  merge,
  Observable,
  of,
  type Subscriber,
  switchMap,
  take,
  takeUntil,
} from 'rxjs';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';
import type { Device, DeviceStatus, Fleet, FleetEvent } from './types.js';

/** What the handles of one fleet need of it. */
export interface DeviceHost {
  readonly fleet: Pick<Fleet, 'sessions' | 'send'>;
  readonly whenClosed: Observable<ClosedEvent>;
  isOpen(): boolean;
  listen(name: string, subscriber: Subscriber<FleetEvent>): void;
  /** Like `listen`, except that the subscriber does not keep the fleet running, and is never completed. */
  overhear(name: string, subscriber: Subscriber<FleetEvent>): void;
  /** Wakes the device, if it sleeps, for as long as the result has a subscriber. */
  waitFor(name: string): Observable<never>;
}

/**
 * A name and its fleet. A handle has no state, so one name may have any number of handles, and the fleet tracks none.
 */
export class DeviceHandle extends Observable<FleetEvent> implements Device {
  readonly #host: DeviceHost;
  readonly name: string;

  constructor(host: DeviceHost, name: string) {
    super((subscriber) => host.listen(name, subscriber));
    this.#host = host;
    this.name = name;
  }

  get session(): Session | undefined {
    return this.#host.fleet.sessions.get(this.name);
  }

  get status(): Observable<DeviceStatus> {
    return this.#sessions.pipe(
      switchMap(
        (session) => session?.status.pipe(filter((status) => status !== 'closed')) ?? of('away' as const),
      ),
      takeUntil(this.whenClosed),
      endWith('away' as const),
      distinctUntilChanged(),
    );
  }

  get isOpen(): boolean {
    return this.#host.isOpen();
  }

  get whenClosed(): Observable<ClosedEvent> {
    return this.#host.whenClosed;
  }

  get writable(): Observable<void> {
    return this.#sessions.pipe(
      switchMap((session) => session?.writable ?? this.#host.waitFor(this.name)),
      take(1),
      takeUntil(this.whenClosed),
    );
  }

  send(data: Uint8Array | string, options?: SendOptions): void {
    this.#host.fleet.send(this.name, data, options);
  }

  /** Emits the device's session or `undefined`, at once and at each change. */
  get #sessions(): Observable<Session | undefined> {
    const events = new Observable<FleetEvent>((subscriber) => this.#host.overhear(this.name, subscriber));
    return merge(events, of(undefined)).pipe(
      map(() => this.session),
      distinctUntilChanged(),
    );
  }
}
