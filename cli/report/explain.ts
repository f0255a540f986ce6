import { DtlsError, type ErrorCode } from 'rxjs-dtls';
import { Failure, reasonOf, UsageError } from '../usage/failure.js';
import type { FlagName, Flags } from '../usage/flags.js';

/** Errors whose messages quote the names of options. In others, a quoted word may be the peer's. */
const QUOTES_OPTIONS: readonly ErrorCode[] = [
  'invalid_option',
  'invalid_credential',
  'certificate_untrusted',
  'certificate_invalid',
  'revocation_unknown',
];

export const FLAG_OF_OPTION = new Map<string, FlagName>([
  ['cert', 'cert'],
  ['key', 'key'],
  ['pfx', 'pfx'],
  ['ca', 'ca'],
  ['crl', 'crl'],
  ['encoding', 'psk-encoding'],
  ['passphrase', 'passphrase-file'],
  ['pin', 'pin'],
  ['psk', 'psk'],
  ['psk.identity', 'psk'],
  ['clientAuth', 'client-auth'],
  ['ciphers', 'ciphers'],
  ['protocol', 'protocol'],
  ['alpn', 'alpn'],
  ['servername', 'servername'],
  ['rawKey', 'raw-key'],
  ['outOfBand.keys', 'server-key'],
  ['originBound', 'origin-bound'],
  ['originBound.origins', 'origin'],
  ['allowOrigins', 'allow-origin'],
  ['to', 'to'],
  ['names', 'name'],
]);

const QUOTED_OPTION = /(?:[Oo]ption )?"([\w.]+)(?:\[(\d+)\][\w.]*)?"/g;

/** What the library says, and what the command says in its place. */
export const PHRASES = [
  ['or set servername', 'or set --servername'],
  ['Set servername', 'Set --servername'],
  ['give ca or pin too', 'give --ca or --pin too'],
  [
    'none of our out-of-band keys, or does not know the extension',
    'no key from --server-key, or lacks --oob',
  ],
  ['list it in originBound.origins', 'list it with --origin'],
  ['both sides use "originBound"', 'both sides use --origin-bound'],
  ['is not in allowOrigins', 'is not listed with --allow-origin'],
  ['The originBound.store failed', '--state failed'],
  ['with rawKey or outOfBand', 'with --raw-key or --oob'],
  [
    "needs key, and the server's needs pin or verify, without ca",
    "needs --key, and the server's needs --pin, without --ca",
  ],
  ["try protocol: '1.2'", 'try --protocol 1.2'],
  ['the groups option', '--groups'],
  ['check protocol,', 'check --protocol,'],
  ['the alpn option', '--alpn'],
  ['suites need psk', 'suites need --psk'],
  ['contradicts cert, key and sign', 'contradicts --cert and --key'],
  ['must be an array of', 'takes'],
  ['the options are swapped', 'the files are swapped'],
  ['Pass the contents of a file', 'Give a file'],
  ['Pass the contents of the file', 'Give the file that it names'],
] as const;

function filesOf(flag: FlagName, flags: Flags): readonly string[] {
  if (flag === 'ca' || flag === 'crl' || flag === 'server-key') return flags[flag] ?? [];
  const file =
    flag === 'cert' || flag === 'key' || flag === 'pfx' || flag === 'passphrase-file'
      ? flags[flag]
      : undefined;
  return file === undefined ? [] : [file];
}

/**
 * Names a flag with its file. Without an index, `ca` and `crl` mean the whole list, and any other flag names its file
 * only if it has just one.
 */
function withFile(flag: FlagName, index: string | undefined, flags: Flags): string {
  const files = filesOf(flag, flags);
  const isWhole = index === undefined && (flag === 'ca' || flag === 'crl' || files.length > 1);
  const file = isWhole ? undefined : files[Number(index ?? 0)];
  return file === undefined ? `--${flag}` : `--${flag} ${file}`;
}

export function rephrase(message: string): string {
  return PHRASES.reduce((text, [theirs, ours]) => text.replace(theirs, ours), message);
}

/** The library's errors name its options. This rewords them to name the flags and files that the options came from. */
export function explain(error: unknown, flags: Flags): Failure {
  if (error instanceof Failure) return error;
  if (!(error instanceof DtlsError)) return new Failure(reasonOf(error));

  const message = QUOTES_OPTIONS.includes(error.code)
    ? inFlags(error.message, flags)
    : rephrase(error.message);
  return error.code === 'invalid_option' ? new UsageError(message) : new Failure(message);
}

/** For a message that quotes the names of options. */
export function inFlags(message: string, flags: Flags): string {
  return rephrase(message).replace(QUOTED_OPTION, (quoted, option: string, index?: string) => {
    const flag = FLAG_OF_OPTION.get(option);
    if (flag === 'psk' && flags['psk-file'] && !flags.psk && !flags['psk-text']) {
      return `--psk-file ${flags['psk-file']}`;
    }
    return flag === undefined ? quoted : withFile(flag, index, flags);
  });
}
