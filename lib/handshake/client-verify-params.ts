import type { VerifyParams } from '../identity/trust.js';
import { nameToSend } from './application-parameters.js';
import type { ClientContext } from './context.js';

/** What a client verifies its server's key against. */
export function clientVerifyParams({ peer, host, now }: ClientContext): VerifyParams {
  return { address: peer, servername: nameToSend(host), host, now: now() };
}
