import { invalidOption } from '../common/errors.js';

/** The suites that both packages have, in the order in which `node-dtls-client` offers them. */
const DEFAULT = [
  'TLS_PSK_WITH_AES_128_GCM_SHA256',
  'TLS_PSK_WITH_AES_256_GCM_SHA384',
  'TLS_PSK_WITH_AES_128_CCM',
  'TLS_PSK_WITH_AES_128_CCM_8',
] as const;

/** As in the rest of the library, two more are off until they are named. */
const AVAILABLE = [...DEFAULT, 'TLS_PSK_WITH_AES_256_CCM_8', 'TLS_PSK_WITH_AES_128_CBC_SHA256'] as const;

type Available = (typeof AVAILABLE)[number];

/** An IANA name. Any such name compiles, since a program's list may have suites that this library lacks. */
export type SuiteName = Available | (`TLS_${string}` & {});

const isAvailable = (name: unknown): name is Available => AVAILABLE.some((available) => available === name);

/** A program that connects again and again with one list is warned once. */
let lastWarning: string | undefined;

/** The suites to offer for the `ciphers` option. A suite that we lack is left out, and never replaced by another. */
export function readSuites(named: unknown): readonly Available[] {
  if (named === undefined || named === null) return DEFAULT;
  if (!Array.isArray(named)) throw invalidOption('ciphers', 'must be an array of names');
  const offered = [...new Set(named.filter(isAvailable))];
  if (offered.length === 0) throw invalidOption('ciphers', `must name one of ${AVAILABLE.join(', ')}`);

  const lacking = named.filter((name) => !isAvailable(name));
  const warning = `Option "ciphers" names suites that rxjs-dtls/node-dtls-client does not offer: ${lacking.join(', ')}.`;
  if (lacking.length > 0 && warning !== lastWarning) {
    lastWarning = warning;
    process.emitWarning(warning, { type: 'DtlsWarning', code: 'entry_unused' });
  }
  return offered;
}
