// A bad network. A link is a plain object, so wrapping one is enough to watch, delay and lose its datagrams.
import { filter, map, mergeMap, type Observer, of, timer } from 'rxjs';
import type { Link } from 'rxjs-dtls';

export interface Conditions {
  /** The chance that a datagram is lost, from 0 to 1. */
  readonly loss: number;
  /** The mean, each way, in milliseconds. */
  readonly delay: number;
  readonly isCut: boolean;
}

/** A datagram, at the time when the page sent it, received it, or would have received it. */
export interface Crossing {
  readonly direction: 'out' | 'in';
  readonly data: Uint8Array;
  readonly isLost: boolean;
  readonly time: number;
}

export function throughPath(conditions: () => Conditions, crossings: Pick<Observer<Crossing>, 'next'>) {
  function travel() {
    const { delay } = conditions();
    return delay > 0 ? timer(delay * (0.5 + Math.random())) : of(0);
  }

  function survives(direction: Crossing['direction'], data: Uint8Array): boolean {
    const { isCut, loss } = conditions();
    const isLost = isCut || Math.random() < loss;
    crossings.next({ direction, data, isLost, time: performance.now() });
    return !isLost;
  }

  return (link: Link): Link => ({
    ...link,
    datagrams: link.datagrams.pipe(
      mergeMap((datagram) => travel().pipe(map(() => datagram))),
      filter(({ data }) => survives('in', data)),
    ),
    send(data, to) {
      if (survives('out', data)) travel().subscribe(() => link.send(data, to));
    },
  });
}
