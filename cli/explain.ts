import { DtlsError, type ErrorCode } from 'rxjs-dtls';
import { Failure, reasonOf, UsageError } from './failure.js';
import type { Flags } from './flags.js';

/** Errors whose messages quote the names of options. In others, a quoted word may be the peer's. */
const QUOTES_OPTIONS: readonly ErrorCode[] = [
  'invalid_option',
  'invalid_credential',
  'certificate_untrusted',
  'certificate_invalid',
];

const QUOTED_OPTION =
  /(?:[Oo]ption )?"(cert|key|ca|passphrase|pin|psk|ciphers|alpn|servername)(?:\[(\d+)\]|\.\w+)?"/g;

const PHRASES = [
  ['or set servername', 'or set --servername'],
  ['the alpn option', '--alpn'],
  ['suites need psk', 'suites need --psk'],
  ['must be an array of', 'takes'],
  ['the options are swapped', 'the files are swapped'],
  ['Pass the contents of a file', 'Give a file'],
  ['Pass the contents of the file', 'Give the file that it names'],
] as const;

function flagFor(option: string, index: string | undefined, flags: Flags): string {
  const flag = option === 'passphrase' ? 'passphrase-file' : option;
  const files: Record<string, string | undefined> = {
    cert: flags.cert,
    key: flags.key,
    ca: index === undefined ? undefined : flags.ca?.[Number(index)],
    passphrase: flags['passphrase-file'],
  };
  return files[option] === undefined ? `--${flag}` : `--${flag} ${files[option]}`;
}

/** The library speaks of its options. This says the same of the flags and files that they came from. */
export function explain(error: unknown, flags: Flags): Failure {
  if (error instanceof Failure) return error;
  if (!(error instanceof DtlsError)) return new Failure(reasonOf(error));

  let message = PHRASES.reduce((text, [theirs, ours]) => text.replace(theirs, ours), error.message);
  if (QUOTES_OPTIONS.includes(error.code)) {
    message = message.replace(QUOTED_OPTION, (_, option: string, index?: string) =>
      flagFor(option, index, flags),
    );
  }
  return error.code === 'invalid_option' ? new UsageError(message) : new Failure(message);
}
