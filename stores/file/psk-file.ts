import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Observable, type SchedulerLike, Subject } from 'rxjs';
import { checkKeys, checkMethods, checkNumber, checkType, invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import type { PskListOptions } from '../../lib/identity/psk-list.js';
import type { PskContext } from '../../lib/identity/psk.js';
import { readPskLookup } from '../../lib/options/server-psk.js';
import { type KeyHolder, Keyring, type Keys } from './psk/keyring.js';
import { readKeys } from './psk/read-keys.js';
import { SettledFile } from './psk/settled-file.js';
import { ticks } from './psk/ticks.js';

export interface PskFileWarning {
  /**
   * `credentials_refused`: the file is missing or damaged, and the old keys stay. `short_psk`: it has keys that can be
   * guessed. `revocation_unheeded`: nothing ends the sessions of revoked keys. Later releases may add codes.
   */
  readonly code: 'credentials_refused' | 'short_psk' | 'revocation_unheeded';
  /** Names the file, the reason and the remedy. It holds no secret. */
  readonly message: string;
}

export interface PskFileOptions extends PskListOptions {
  /** How often the file is looked at, in milliseconds. A change counts once two looks agree. Default: 500. */
  readonly interval?: number | undefined;
  /** Default: a warning of the process. */
  readonly onWarning?: ((warning: PskFileWarning) => void) | undefined;
  /** Default: a timer that does not keep the process alive. */
  readonly scheduler?: SchedulerLike | undefined;
}

/** A look-up to give to a server as `psk`, and to its `fleet` as `keys`. */
export interface PskFile {
  (identity: Uint8Array, context: PskContext): Uint8Array | undefined;
  /** Emits each identity whose key has been removed or changed, and completes on `close`. */
  readonly revoked: Observable<string>;
  /** Whether a session that has just begun looked its key up before that key was revoked. */
  isRevoked(session: KeyHolder): boolean;
  /** Stops watching. The last keys stay in force. */
  close(): void;
}

const UNHEEDED =
  'Nothing ends the session of a key that is removed or changed. Use fleet(server, { keys }), or subscribe to keys.revoked.';

/**
 * The keys of a file that `parsePskList` can read, kept up to date while a server runs. The file may be rewritten,
 * replaced, or deleted and made again. While it is missing, empty or damaged, the old keys stay and a warning says why.
 *
 * Throws `invalid_credential` at once if the file is of no use to begin with.
 *
 * @example
 * const keys = watchPskFile('keys.psk');
 * fleet(udpListen({ port: 5684 }).pipe(dtlsServer({ psk: keys })), { keys });
 */
export function watchPskFile(path: string | URL, options: PskFileOptions = {}): PskFile {
  const { interval, onWarning, scheduler, format } = readOptions(options);
  const name = readPath(path);
  const file = new SettledFile(name);
  const keyring = new Keyring(readFirstKeys());
  const revoked = new Subject<string>();
  let lastRefusal: string | undefined;
  let isUsed = false;

  function warn(code: PskFileWarning['code'], problem: string): void {
    onWarning({ code, message: `${name}: ${problem}` });
  }

  function readFirstKeys(): Keys {
    try {
      return readKeys(file.read(), format);
    } catch (cause) {
      if (cause instanceof DtlsError && cause.code === 'invalid_option') throw cause;
      throw new DtlsError('invalid_credential', `${name}: ${messageOf(cause)}`, { cause });
    }
  }

  function readNewKeys(): Keys | undefined {
    try {
      const contents = file.poll();
      if (contents) lastRefusal = undefined;
      return contents && readKeys(contents, format, keyring.keys);
    } catch (error) {
      const refusal = messageOf(error);
      if (refusal === lastRefusal) return undefined;
      lastRefusal = refusal;
      warn('credentials_refused', `The old keys stay in force. ${refusal}`);
      return undefined;
    }
  }

  /** A server does this for a `Map`, but cannot see into a look-up. */
  function warnOfShortKeys(): void {
    readPskLookup(keyring.keys, (_, problem) => warn('short_psk', `The PSK list ${problem}.`));
  }

  function warnIfUnheeded(): void {
    if (!revoked.observed && !watching.closed) warn('revocation_unheeded', UNHEEDED);
  }

  function onTick(now: number): void {
    keyring.forgetOldRevocations(now);
    const keys = readNewKeys();
    if (!keys) return;
    const identities = keyring.replace(keys, now);
    if (identities.length > 0) warnIfUnheeded();
    for (const identity of identities) revoked.next(identity);
    warnOfShortKeys();
  }

  function lookUp(_: Uint8Array, { text, address }: PskContext): Uint8Array | undefined {
    // The first handshake shows the omission long before a revocation would.
    if (!isUsed) {
      isUsed = true;
      warnIfUnheeded();
    }
    return keyring.lookUp(text, address);
  }

  warnOfShortKeys();
  let elapsed = 0;
  const watching = ticks(interval, scheduler).subscribe(() => onTick((elapsed += interval)));
  watching.add(() => revoked.complete());

  return Object.assign(lookUp, {
    revoked: revoked.asObservable(),
    isRevoked: (session: KeyHolder) => keyring.isRevoked(session),
    close: () => watching.unsubscribe(),
  });
}

function showWarning({ code, message }: PskFileWarning): void {
  process.emitWarning(message, 'DtlsWarning', code);
}

function readOptions(options: PskFileOptions) {
  checkKeys('', options, ['encoding', 'interval', 'onWarning', 'scheduler']);
  const { encoding, interval = 500, onWarning = showWarning, scheduler } = options;
  checkNumber('interval', interval, 10, 3_600_000);
  checkType('onWarning', onWarning, 'function');
  if (scheduler !== undefined) checkMethods('scheduler', scheduler, ['now', 'schedule']);
  return { interval, onWarning, scheduler, format: { encoding } };
}

/** Gives an absolute path, since the working directory may change later. */
function readPath(path: unknown): string {
  if (path instanceof URL && path.protocol === 'file:') return fileURLToPath(path);
  if (typeof path === 'string' && path !== '') return resolve(path);
  throw invalidOption('path', 'must be a path or a file URL');
}
