/** Where a datagram comes from or goes to. */
export interface Address {
  /** An IP address. On a client's WebSocket it is the host of the URL, which may be a name. */
  readonly host: string;
  /** The port number. */
  readonly port: number;
}

/**
 * Writes an address as `host:port`, with an IPv6 host in brackets.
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

/** The 32 bits of an IPv4 address as a signed integer. Each address has one spelling, so a leading zero is refused. */
export function parseIpv4(host: string): number | undefined {
  let bits = 0;
  let dots = 0;
  let part = -1;
  for (let index = 0; index < host.length; index++) {
    const code = host.charCodeAt(index);
    if (code >= 0x30 && code <= 0x39 && part !== 0) {
      part = 10 * Math.max(part, 0) + code - 0x30;
      if (part > 255) return undefined;
    } else if (code === 0x2e && part >= 0 && dots++ < 3) {
      bits = (bits << 8) | part;
      part = -1;
    } else {
      return undefined;
    }
  }
  return dots === 3 && part >= 0 ? (bits << 8) | part : undefined;
}

/**
 * An IPv4 host is keyed by an integer, which lies in the table itself. In a large map, each string that a look-up
 * compares is a miss of the CPU's cache.
 */
const keyOf = (host: string): number | string => parseIpv4(host) ?? host;

/** A map by address that allocates no key, since a server looks in it for every record. */
export class AddressMap<T> {
  /** Most hosts have one port, and a `Map` for each would take five times the memory of a plain pair. */
  readonly #hosts = new Map<number | string, { readonly port: number; readonly value: T } | Map<number, T>>();

  get({ host, port }: Address): T | undefined {
    if (this.#hosts.size === 0) return undefined;
    const entry = this.#hosts.get(keyOf(host));
    if (entry instanceof Map) return entry.get(port);
    return entry?.port === port ? entry.value : undefined;
  }

  set({ host, port }: Address, value: T): void {
    const key = keyOf(host);
    const entry = this.#hosts.get(key);
    if (entry instanceof Map) entry.set(port, value);
    else if (!entry || entry.port === port) this.#hosts.set(key, { port, value });
    else this.#hosts.set(key, new Map<number, T>().set(entry.port, entry.value).set(port, value));
  }

  delete({ host, port }: Address): void {
    const key = keyOf(host);
    const entry = this.#hosts.get(key);
    const isEmpty = entry instanceof Map ? entry.delete(port) && entry.size === 0 : entry?.port === port;
    if (isEmpty) this.#hosts.delete(key);
  }
}
