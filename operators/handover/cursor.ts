import { concat, defer, EMPTY, first, ignoreElements, map, type Observable, of, repeat, tap } from 'rxjs';
import { equalBytes, isBytes } from '../../lib/base/bytes.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { Handover } from '../../lib/options/handover.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { callStore } from './store.js';

/** A server's place in one queue of the store. Its Observables error with `store_failed`. */
export interface Cursor {
  /** Emits the parcel at this place, or `undefined` at the end of the queue or once too many parcels were skipped. */
  read(): Observable<Uint8Array | undefined>;
  /** Leaves the parcel that was read for another server. */
  skip(): void;
  /** Removes the parcel that was read. */
  remove(parcel: Uint8Array): Observable<never>;
  /** Puts back the parcels that are out of the store, and were not removed. */
  restore(patience: number): Observable<never>;
}

/** How many parcels a cursor may skip, which is enough for half a million sessions. */
const MAX_SKIPPED = 1000;
/** The limit is lower for a store that cannot peek, since each skipped parcel has to be held in memory. */
const MAX_HELD = 16;

function checkParcel(answer: unknown): Uint8Array | undefined {
  if (answer === undefined || answer === null) return undefined;
  if (isBytes(answer)) return answer;
  throw new DtlsError('store_failed', 'The handover.store gave a parcel that is not a Uint8Array.');
}

function peeking(endpoint: Endpoint, { store, lifetime }: Handover, queue: string): Cursor {
  let index = 0;
  let removed: Uint8Array | undefined;

  const peek = defer(() =>
    index < MAX_SKIPPED ? callStore(endpoint, lifetime, () => store.peek?.(queue, index)) : of(undefined),
  );

  const read = () =>
    peek.pipe(
      map(checkParcel),
      repeat(),
      first((parcel) => {
        // A parcel that the store has failed to remove must not keep us from those behind it.
        const isLeftOver = parcel && removed && equalBytes(parcel, removed);
        if (isLeftOver) index++;
        return !isLeftOver;
      }),
    );

  return {
    read,
    skip() {
      index++;
    },
    remove(parcel) {
      removed = parcel;
      return callStore(endpoint, lifetime, () => store.remove?.(queue, parcel)).pipe(ignoreElements());
    },
    restore: () => EMPTY,
  };
}

function taking(endpoint: Endpoint, { store, lifetime }: Handover, queue: string): Cursor {
  const held: Uint8Array[] = [];
  let index = 0;

  return {
    read() {
      if (index < held.length || index >= MAX_HELD) return of(held[index]);
      return callStore(endpoint, lifetime, () => store.take(queue)).pipe(
        map(checkParcel),
        tap((parcel) => parcel && held.push(parcel)),
      );
    },
    skip() {
      index++;
    },
    remove() {
      held.splice(index, 1);
      return EMPTY;
    },
    restore: (patience) =>
      defer(() => {
        index = 0;
        return concat(
          ...held.map((parcel) => callStore(endpoint, patience, () => store.put(queue, parcel, lifetime))),
        );
      }).pipe(
        tap(() => held.shift()),
        ignoreElements(),
      ),
  };
}

export function openCursor(endpoint: Endpoint, handover: Handover, queue: string): Cursor {
  const { store } = handover;
  const canPeek = typeof store.peek === 'function' && typeof store.remove === 'function';
  return (canPeek ? peeking : taking)(endpoint, handover, queue);
}
