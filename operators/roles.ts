import type { Address } from '../lib/address.js';
import type { VerifiedHello } from '../lib/admission/hello-gate.js';
import { invalidOption } from '../lib/check.js';
import { DTLS } from '../lib/dialect.js';
import type { ServerPolicy } from '../lib/handshake/context.js';
import { readHost } from '../lib/options/client-policy.js';
import { wait } from '../lib/task.js';
import type { HandshakeRole } from './handshake.js';
import { clientOpener, serverOpener } from './internal/endpoint/openings.js';
import { readClientOptions, readServerOptions } from './internal/endpoint/read-options.js';
import type { ClientOptions, ServerOptions } from './options.js';

/** The public stages do not send the ACKs of 1.3. */
function for12<T extends object>(options: T): T & { protocol: '1.2' } {
  if ('protocol' in options && options.protocol !== '1.2') {
    throw invalidOption('protocol', 'can only be "1.2" for a role');
  }
  return { ...options, protocol: '1.2' };
}

/** The client's side of a handshake with `server`, for the `handshake` operator. Throws on a wrong option. */
export function clientRole(options: Omit<ClientOptions, 'protocol'>, server: Address): HandshakeRole {
  const { policy, runtime, servername } = readClientOptions(DTLS, for12(options));
  const host = readHost(servername ?? server.host);
  return function* () {
    return yield* clientOpener(yield* wait(policy), runtime, server, host)().role();
  };
}

/**
 * The side of the server at `local`, for the handshake that each hello begins. Give `reassemble` the hello's
 * `messageSequence` as its `firstSequence`, and the hello as its first record. Throws on a wrong option.
 */
export function serverRole(
  options: Omit<ServerOptions, 'protocol'>,
  local: Address,
): (hello: VerifiedHello) => HandshakeRole {
  const { policy, runtime } = readServerOptions(DTLS, for12(options));
  return (hello) =>
    function* () {
      return yield* serverOpener(yield* wait<ServerPolicy>(policy), runtime, hello, local)().role();
    };
}
