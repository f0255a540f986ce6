import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import { isIpLiteral } from '../../lib/base/address.js';
import { invalidOption } from '../../lib/base/check.js';

function parse(url: unknown): URL | undefined {
  return typeof url === 'string' && URL.canParse(url) ? new URL(url) : undefined;
}

/** Spells each origin as a browser does (RFC 6454 §6.2). `null` is no origin: any page can send it. */
export function readOrigins(origins: unknown = []): ReadonlySet<string> {
  if (!Array.isArray(origins)) throw invalidOption('allowOrigins', 'must be an array');
  return new Set(
    origins.map((origin: unknown) => {
      if (origin === '*') return origin;
      const url = parse(origin);
      const spelt = url && /^[^*]+$/.test(url.host) ? `${url.protocol}//${url.host}` : undefined;
      if (spelt !== undefined && url?.href.replace(/\/$/, '') === spelt) return spelt;
      throw invalidOption(
        'allowOrigins',
        'must name origins such as https://app.example, with no path, or be *',
      );
    }),
  );
}

/**
 * Another site can point its own name at this server (DNS rebinding), and then Origin and Host agree. So their
 * agreement counts only for localhost or an IP address, or under TLS, where the browser checks the name.
 */
function isOwn(origin: string, { headers, socket }: IncomingMessage): boolean {
  const isSecure = socket instanceof TLSSocket;
  const own = parse(`${isSecure ? 'https' : 'http'}://${headers.host ?? ''}`);
  return own?.origin === origin && (isSecure || own.hostname === 'localhost' || isIpLiteral(own.hostname));
}

/** A browser always sends Origin (RFC 6455 §4.1). Any other client could send whichever it liked. */
export function isOriginAllowed(request: IncomingMessage, origins: ReadonlySet<string>): boolean {
  const { origin } = request.headers;
  return origin === undefined || origins.has('*') || origins.has(origin) || isOwn(origin, request);
}
