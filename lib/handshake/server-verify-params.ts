import { DtlsError, quote } from '../base/errors.js';
import type { VerifyParams } from '../identity/trust.js';
import { addressOf, originOf, parseOrigin } from '../origin-bound/origin.js';
import type { ServerContext } from './context.js';

export type ServerVerifyContext = Pick<ServerContext, 'policy' | 'local' | 'peer' | 'now'>;

/** Unless told its origins, a server goes by its own port, and by its certificates' names or its own address. */
function servesOrigin({ policy, local }: ServerVerifyContext, origin: string): boolean {
  const origins = policy.originBound?.origins;
  if (origins) return origins.includes(origin);
  const { host, port } = addressOf(origin);
  return (
    port === local.port && (origin === originOf(local) || policy.credentials.some((one) => one.serves(host)))
  );
}

/** draft-balfanz-tls-obc-00 §3.5. */
function checkOrigin(context: ServerVerifyContext, servername: string | undefined, origin: string): void {
  const refuse = (problem: string): never => {
    throw new DtlsError('origin_mismatch', `The client's certificate is for ${quote(origin)}, ${problem}.`);
  };
  // With a trailing dot, one host would have two origins.
  if (parseOrigin(origin) !== origin || addressOf(origin).host.endsWith('.')) {
    refuse('which is no https origin');
  }
  if (servername !== undefined && addressOf(origin).host !== servername) {
    refuse(`but it asked for ${quote(servername)}`);
  }
  if (!servesOrigin(context, origin)) {
    refuse('which is not this server. If it is, list it in originBound.origins');
  }
}

/** What a server verifies its client's key against. */
export function serverVerifyParams(
  context: ServerVerifyContext,
  servername: string | undefined,
): VerifyParams {
  return {
    address: context.peer,
    servername,
    now: context.now(),
    checkOrigin: (origin) => checkOrigin(context, servername, origin),
  };
}
