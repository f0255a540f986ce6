import { type Address, formatAddress, withoutBrackets } from '../base/address.js';

/** The ASCII serialisation (RFC 6454 §6.2) of an `https` origin, or `undefined` if the text is anything else. */
export function parseOrigin(text: string): string | undefined {
  if (!URL.canParse(text)) return undefined;
  const { protocol, origin, href } = new URL(text);
  return protocol === 'https:' && href === `${origin}/` ? origin : undefined;
}

/** The origin of a server. The draft knows no scheme but `https`, whatever the transport. */
export function originOf({ host, port }: Address): string | undefined {
  // A zone names one of our interfaces, and means nothing to the server.
  return parseOrigin(`https://${formatAddress({ host: host.replace(/%.*/, ''), port })}`);
}

/** The inverse of `originOf`. */
export function addressOf(origin: string): Address {
  const { hostname, port } = new URL(origin);
  return { host: withoutBrackets(hostname), port: Number(port || 443) };
}
