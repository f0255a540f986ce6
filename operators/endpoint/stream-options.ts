import { invalidOption } from '../../lib/base/check.js';
import { DATAGRAM_KEYS, DATAGRAM_LIMITS } from '../types/options.js';

/** Returns the options of a TLS client or server as they are. Throws for an option that is about datagrams. */
export function forStream<Options>(options: Options): Options {
  refuse(options, DATAGRAM_KEYS, '');
  refuse((Object(options) as { limits?: unknown }).limits, DATAGRAM_LIMITS, 'limits.');
  return options;
}

function refuse(options: unknown, names: readonly string[], prefix: string): void {
  const name = names.find((one) => (Object(options) as Record<string, unknown>)[one] !== undefined);
  if (name) throw invalidOption(prefix + name, 'is only for DTLS');
}
