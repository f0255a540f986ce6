import { checkType, invalidOption, listOf, readSwitch } from '../base/check.js';
import type { ServerPolicy } from '../handshake/context.js';
import { parseOrigin } from '../origin-bound/origin.js';

export interface ServerOriginBoundOptions {
  /** As clients dial the server, such as `https://gateway.example:5684`. Default: its own port and names. */
  readonly origins?: readonly string[] | undefined;
  /** Ask for the certificate in a renegotiation, and emit the session only after it. Default: `false`. */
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
