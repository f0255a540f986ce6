import { checkType, invalidOption, listOf, readSwitch } from '../base/check.js';
import type { ServerPolicy } from '../handshake/context.js';
import { parseOrigin } from '../origin-bound/origin.js';

/** The settings of a server's `originBound`. */
export interface ServerOriginBoundOptions {
  /**
   * The origins that clients dial, such as `https://gateway.example:5684`. A certificate for any other fails with
   * `origin_mismatch`. Default: the server's own port, with the address that it is bound to or a name in its
   * certificate. Set it behind a tunnel or a balancer, and if the server is bound to every address and is dialled by IP
   * address.
   */
  readonly origins?: readonly string[] | undefined;
  /**
   * Keeps the client's certificate private in 1.2, which otherwise sends it in the clear, so that an observer can
   * follow the client from network to network. It changes nothing in 1.3, where the certificate is always encrypted and
   * goes only to a server that has proven itself. Set {@link ClientOriginBoundOptions.encrypted} too. Default: `false`.
   *
   * The first handshake then asks for no certificate, and the two sides renegotiate at once. Both emit the session only
   * after that, and neither needs the option `renegotiation`. It costs a second full handshake and two more round
   * trips, and such a session is not resumed. The draft's own way is a reordering of messages that was never specified.
   */
  readonly encrypted?: boolean | undefined;
}

function readOrigins(origins: readonly string[]): string[] {
  const parsed = listOf(origins).map(parseOrigin);
  if (parsed.length > 0 && parsed.every((origin) => origin !== undefined)) return parsed;
  const rule = 'must be one or more like "https://gateway.example:5684"';
  const wrong = parsed.indexOf(undefined);
  throw invalidOption('originBound.origins', parsed.length > 1 ? `${rule}. Entry ${wrong + 1} is not` : rule);
}

export function readServerOriginBound(
  given: ServerOriginBoundOptions | boolean | undefined,
): ServerPolicy['originBound'] {
  const options = readSwitch('originBound', given, ['origins', 'encrypted']);
  if (options === undefined) return undefined;
  const { origins, encrypted = false } = options;
  checkType('originBound.encrypted', encrypted, 'boolean');
  return { encrypted, origins: origins === undefined ? undefined : readOrigins(origins) };
}
