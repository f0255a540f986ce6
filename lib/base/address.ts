/** Where a datagram comes from or goes to. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/**
 * `host:port`, with an IPv6 host in brackets.
 *
 * @example
 * formatAddress({ host: '::1', port: 5684 }); // '[::1]:5684'
 */
export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** A host as sockets and certificates want it, where a URL puts an IPv6 address in brackets. */
export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}

export function isSameAddress(a: Address, b: Address): boolean {
  return a.port === b.port && a.host === b.host;
}

/** Whether `host` is written as an IP address, and so is no DNS name. */
export function isIpLiteral(host: string): boolean {
  return host.includes(':') || /^\d+(\.\d+){3}$/.test(host);
}

/** A map by address that builds no key, since a server looks in it for every record. */
export class AddressMap<T> {
  readonly #hosts = new Map<string, Map<number, T>>();

  get({ host, port }: Address): T | undefined {
    return this.#hosts.get(host)?.get(port);
  }

  set({ host, port }: Address, value: T): void {
    this.#hosts.set(host, (this.#hosts.get(host) ?? new Map<number, T>()).set(port, value));
  }

  delete({ host, port }: Address): void {
    const ports = this.#hosts.get(host);
    ports?.delete(port);
    if (ports?.size === 0) this.#hosts.delete(host);
  }

  *values(): Iterable<T> {
    for (const ports of this.#hosts.values()) yield* ports.values();
  }
}
