import { existsSync } from 'node:fs';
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

/** Something that the owner of a watched key file should mend. The server goes on meanwhile. */
export interface PskFileWarning {
  /**
   * - `credentials_refused`: the file has become missing, empty or malformed, and the old keys stay in force.
   * - `short_psk`: the file has a key of fewer than 16 bytes, which may be guessed.
   * - `revocation_unheeded`: nothing subscribes to `revoked`, so a session would outlive its key. This warning comes at
   *   the first handshake and at each revocation.
   *
   * Later releases may add codes.
   */
  readonly code: 'credentials_refused' | 'short_psk' | 'revocation_unheeded';
  /** Names the file, the reason and the remedy. It holds no secret. */
  readonly message: string;
}

/** The options of {@link watchPskFile}. */
export interface PskFileOptions extends PskListOptions {
  /**
   * How often the file is looked at, from 10 to 3,600,000 milliseconds. A change counts once two looks in a row agree,
   * so that a writer can finish. Default: 500, with which a change counts within a second.
   */
  readonly interval?: number | undefined;
  /** Is called with each warning. Default: `process.emitWarning`, which prints it. */
  readonly onWarning?: ((warning: PskFileWarning) => void) | undefined;
  /**
   * The source of time. A scheduler's timer may keep the process alive until `close`. Default: a timer that does not.
   */
  readonly scheduler?: SchedulerLike | undefined;
}

/**
 * The keys of a watched file. Give it to a server as `psk`, and to the server's `fleet` as `keys`. A key that is
 * removed or changed then ends its session, and a sleeping session with such a key does not wake.
 *
 * Without a fleet, end those sessions yourself: subscribe to `revoked`, and ask `isRevoked` of each new session.
 */
export interface PskFile {
  /** Gives the current key of an identity, or `undefined` if the file has none. The server calls it. */
  (identity: Uint8Array, context: PskContext): Uint8Array | undefined;
  /** Emits each identity whose key has been removed or changed, and completes on `close`. */
  readonly revoked: Observable<string>;
  /**
   * Says whether a new session looked its key up before that key was revoked. A peer can bring that about by holding
   * back the end of its handshake. A revocation is remembered for ten minutes.
   */
  isRevoked(session: KeyHolder): boolean;
  /** Stops watching. The last keys stay in force. */
  close(): void;
}

const UNHEEDED =
  'Nothing ends the session of a key that is removed or changed. Use fleet(server, { keys }), or subscribe to keys.revoked.';

/**
 * Reads a file of pre-shared keys as `parsePskList` does, and keeps the keys up to date while a server runs. The file
 * may be rewritten, replaced by a rename, deleted and made again, or swapped behind a symbolic link as Kubernetes does.
 * It is read synchronously, so a very large list stalls the process while it is parsed.
 *
 * Throws `invalid_credential` if the file is missing, empty or malformed at the start. If that happens later, the old
 * keys stay in force and a warning says why. The same goes for a changed file that ends in a shortened key with no line
 * break, since it seems to be half written. An empty file thus revokes nothing: to revoke the last key, replace it.
 *
 * **A file that is cut off between two lines looks whole**, and revokes the keys that it lacks. If its writer may stall
 * or die, have it write a new file and rename that over the old file.
 *
 * @example
 * const keys = watchPskFile('keys.psk');
 * const devices = fleet(udpListen({ port: 5684 }).pipe(dtlsServer({ psk: keys })), { keys });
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

  /** A server warns of short keys in a `Map`, but cannot see the keys behind a look-up. */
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
  if (typeof path !== 'string' || path === '') throw invalidOption('path', 'must be a path or a file URL');
  // Every later message quotes the path, which must therefore hold no key.
  if (/[\n\r]|[:,;\t]\s*(0x)?[\da-f]{16,}\s*$/i.test(path) && !existsSync(path)) {
    throw invalidOption('path', 'looks like a list of keys. Pass the path of its file, or use parsePskList');
  }
  return resolve(path);
}
