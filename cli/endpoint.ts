import { isIPv6 } from 'node:net';
import type { Observable } from 'rxjs';
import type { Address, Link } from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';
import { UsageError } from './failure.js';

interface Scheme {
  connect(address: Address): Observable<Link>;
  /** No host means every address. */
  listen(address: { host: string | undefined; port: number }): Observable<Link>;
}

/** Room for what arrives while the command is busy with a handshake or its output. */
const RECEIVE_BUFFER = 4 * 1024 * 1024;

const SCHEMES = new Map<string, Scheme>([
  [
    'udp',
    {
      connect: (address) => udpConnect({ ...address, receiveBuffer: RECEIVE_BUFFER }),
      listen: (address) => udpListen({ ...address, receiveBuffer: RECEIVE_BUFFER }),
    },
  ],
]);

/** CoAP over DTLS (RFC 7252 §12.7). */
export const DEFAULT_PORT = 5684;

/** What a URL names, as a transport for either role. */
export interface Endpoint {
  /** Throws `UsageError` if the URL is one that can only be listened on. */
  connect(): Observable<Link>;
  listen(): Observable<Link>;
}

// `URL` reads no empty host, no IPv6 zone, and `localhost:5684` as a scheme.
const SYNTAX = /^(?:([a-z][a-z\d+.-]{0,15}):\/\/)?(?:\[([^\]]+)\]|([^\s:/?#@[\]]*))(?::(\d+))?\/?$/i;

/** Reads `[SCHEME://][HOST][:PORT]`. Throws `UsageError`. */
export function parseEndpoint(url: string): Endpoint {
  const match = url === '' ? null : SYNTAX.exec(url);
  const [, schemeName = 'udp', ipv6, name, digits] = match ?? [];
  if (match === null || (ipv6 !== undefined && !isIPv6(ipv6))) {
    throw new UsageError(
      'The URL must be like udp://HOST:PORT, with an IPv6 address in brackets: [::1]:5684.',
    );
  }
  const scheme = SCHEMES.get(schemeName.toLowerCase());
  if (scheme === undefined) {
    const known = Array.from(SCHEMES.keys(), (one) => `${one}://`).join(', ');
    throw new UsageError(`The scheme ${schemeName}:// is not supported. Use ${known}.`);
  }
  const port = Number(digits ?? DEFAULT_PORT);
  if (port > 0xffff) throw new UsageError("The URL's port must be at most 65535.");
  const host = ipv6 ?? (name === '' ? undefined : name);

  return {
    connect() {
      if (host === undefined || port === 0) {
        throw new UsageError("The URL needs the server's host, and a port other than 0.");
      }
      return scheme.connect({ host, port });
    },
    listen: () => scheme.listen({ host, port }),
  };
}
