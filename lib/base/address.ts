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
  /** Most hosts have one port, and a `Map` for each would weigh five times as much as the pair. */
  readonly #hosts = new Map<string, { readonly port: number; readonly value: T } | Map<number, T>>();

  get({ host, port }: Address): T | undefined {
    const entry = this.#hosts.get(host);
    if (entry instanceof Map) return entry.get(port);
    return entry?.port === port ? entry.value : undefined;
  }

  set({ host, port }: Address, value: T): void {
    const entry = this.#hosts.get(host);
    if (entry instanceof Map) entry.set(port, value);
    else if (!entry || entry.port === port) this.#hosts.set(host, { port, value });
    else this.#hosts.set(host, new Map<number, T>().set(entry.port, entry.value).set(port, value));
  }

  delete({ host, port }: Address): void {
    const entry = this.#hosts.get(host);
    const isEmpty = entry instanceof Map ? entry.delete(port) && entry.size === 0 : entry?.port === port;
    if (isEmpty) this.#hosts.delete(host);
  }
}
