import { DtlsError } from '../base/errors.js';

export interface CapacityLimits {
  readonly handshakes: number;
  readonly sessions: number;
  readonly perHost: number;
}

/**
 * A server's head count. A handshake holds a place among the sessions from its start, so that it never
 * completes only to be refused.
 */
export class Capacity {
  readonly #limits: CapacityLimits;
  readonly #hosts = new Map<string, number>();
  #handshakes = 0;
  #peers = 0;

  constructor(limits: CapacityLimits) {
    this.#limits = limits;
  }

  /**
   * Returns the reason if there is no room for a handshake. A handshake that `replaces` a session takes over its place.
   */
  refusal(host: string, replaces: boolean): DtlsError | undefined {
    if (this.#handshakes >= this.#limits.handshakes) return this.#full('handshakes');
    return replaces ? undefined : this.sessionRefusal(host);
  }

  /** Returns the reason if there is no room for one more session. */
  sessionRefusal(host: string): DtlsError | undefined {
    if (this.#peers >= this.#limits.sessions) return this.#full('sessions');
    return (this.#hosts.get(host) ?? 0) >= this.#limits.perHost ? this.#full('perHost') : undefined;
  }

  countHandshake(change: 1 | -1): void {
    this.#handshakes += change;
  }

  countPeer(host: string, change: 1 | -1): void {
    this.#peers += change;
    if (this.#limits.perHost === Infinity) return;
    const count = (this.#hosts.get(host) ?? 0) + change;
    if (count === 0) this.#hosts.delete(host);
    else this.#hosts.set(host, count);
  }

  #full(limit: keyof CapacityLimits): DtlsError {
    return new DtlsError('server_full', `The server is at limits.${limit}, which is ${this.#limits[limit]}.`);
  }
}
