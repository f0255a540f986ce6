import type { Address } from '../../lib/base/address.js';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import { checkKeys, invalidOption, readSwitch } from '../../lib/base/check.js';
import { DTLS } from '../../lib/messages/dialect.js';
import type { ClientPolicy, ServerPolicy } from '../../lib/handshake/context.js';
import { CLIENT_POLICY_KEYS, type ClientPolicyOptions } from '../../lib/options/client-policy.js';
import type { Limits } from '../../lib/options/limits.js';
import { SERVER_POLICY_KEYS, type ServerPolicyOptions } from '../../lib/options/server-policy.js';
import { readServername } from '../../lib/options/servername.js';
import type { HeartbeatOptions } from '../../lib/options/settings.js';
import { wait } from '../../lib/base/task.js';
import type { HandshakeRole } from '../handshake/handshake.js';
import { clientOpening, serverOpening } from './openings.js';
import { readClientOptions } from './read-options.js';
import { readServerOptions } from './read-server-options.js';
import type { ClientOptions } from '../types/options.js';

const LIMIT_KEYS = ['chainLength', 'recordsPerKey', 'forgeriesPerKey'] as const;

/** The options that bear on a handshake itself. Timers, sizes and buffers are options of the other stages. */
interface RoleOptions extends Pick<ClientOptions, 'crypto' | 'scheduler'> {
  /** Must be `'1.2'`. DTLS 1.3 needs ACKs, which only the stages of {@link perPeer} send. */
  readonly protocol: '1.2';
  /**
   * Whether to offer the heartbeat extension, and whether the peer may send requests. `false` leaves the extension out.
   */
  readonly heartbeat?: Pick<HeartbeatOptions, 'answer'> | boolean | undefined;
  /** The limits that a handshake checks, or sets on its keys. They mean the same as in the options of `dtlsClient`. */
  readonly limits?: Pick<Limits, (typeof LIMIT_KEYS)[number]> | undefined;
  /** As in the options of `dtlsClient`, but a role reports only `store_fault`. */
  readonly diagnostics?: ClientOptions['diagnostics'];
}

/**
 * The options of `dtlsClient` that bear on the handshake itself. Timers and sizes are options of the other operators.
 */
export interface ClientRoleOptions extends RoleOptions, Omit<ClientPolicyOptions, 'protocol'> {}

/**
 * The options of `dtlsServer` that bear on the handshake itself. Timers and sizes are options of the other operators.
 */
export interface ServerRoleOptions extends RoleOptions, Omit<ServerPolicyOptions, 'protocol'> {}

function checkRole(options: RoleOptions, policyKeys: readonly string[]): void {
  checkKeys('', options, [...policyKeys, 'crypto', 'scheduler', 'heartbeat', 'limits', 'diagnostics']);
  if ((options.protocol as unknown) !== '1.2') throw invalidOption('protocol', 'must be "1.2" for a role');
  readSwitch('heartbeat', options.heartbeat, ['answer']);
  checkKeys('limits', options.limits ?? {}, LIMIT_KEYS);
}

/**
 * Makes the client's side of a DTLS 1.2 handshake with `server`, for the {@link handshake} operator. Throws if an
 * option is wrong.
 *
 * @example
 * messages.pipe(handshake(clientRole({ protocol: '1.2', psk }, server)));
 */
export function clientRole(options: ClientRoleOptions, server: Address): HandshakeRole {
  checkRole(options, CLIENT_POLICY_KEYS);
  const { policies, runtime, servername } = readClientOptions(DTLS, options);
  const host = readServername(servername ?? server.host);
  return {
    *begin() {
      return yield* clientOpening({
        policy: yield* wait<ClientPolicy>(policies),
        now: runtime.now,
        peer: server,
        host,
        connectionId: undefined,
      }).begin();
    },
  };
}

/**
 * Returns a function that makes the server's side of a DTLS 1.2 handshake, for each hello that {@link verifyCookies}
 * emits. `local` is the server's own address. Throws if an option is wrong.
 *
 * Give {@link reassemble} the hello's `messageSequence` as its `firstSequence`, and the hello as its first record.
 *
 * @example
 * const roleFor = serverRole({ protocol: '1.2', psk }, link.local);
 * messages.pipe(handshake(roleFor(hello)));
 */
export function serverRole(
  options: ServerRoleOptions,
  local: Address,
): (hello: VerifiedHello) => HandshakeRole {
  checkRole(options, SERVER_POLICY_KEYS);
  const { policies, runtime } = readServerOptions(DTLS, options);
  return (hello) => ({
    *begin() {
      const context = { now: runtime.now, peer: hello.from, local, connectionId: undefined };
      return yield* serverOpening({ ...context, policy: yield* wait<ServerPolicy>(policies) }, hello).begin();
    },
  });
}
