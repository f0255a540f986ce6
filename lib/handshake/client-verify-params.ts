import { isIpLiteral } from '../base/address.js';
import type { VerifyParams } from '../identity/trust.js';
import type { ClientContext } from './context.js';

/** SNI carries no IP address (RFC 6066 §3). */
export function nameToSend(host: string): string | undefined {
  return isIpLiteral(host) ? undefined : host;
}

/** What a client verifies its server's key against. */
export function clientVerifyParams({ peer, host, now }: ClientContext): VerifyParams {
  return { address: peer, servername: nameToSend(host), host, now: now() };
}
