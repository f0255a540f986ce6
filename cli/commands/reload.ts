import { catchError, defer, EMPTY, fromEvent, merge, type Observable, of, switchMap, tap } from 'rxjs';
import type { CredentialUpdate, ServerOptions } from 'rxjs-dtls';
import { status } from '../io/output.js';
import { reportWarning } from '../report/create.js';
import { reasonOf } from '../usage/failure.js';
import type { FlagName, Flags } from '../usage/flags.js';
import { serverCredentials } from './options.js';

const KEY_FILES: readonly FlagName[] = ['psk-file', 'cert', 'key', 'pfx', 'ca'];

/**
 * The `credentials` of a server, which reads its key files again on SIGHUP. Without key files, SIGHUP ends the process.
 */
export function reloads(flags: Flags): Observable<CredentialUpdate<ServerOptions>> | undefined {
  if (KEY_FILES.every((flag) => flags[flag] === undefined)) return undefined;
  const reload = defer(() => serverCredentials(flags)).pipe(
    tap(() => status('reading the key files again')),
    catchError((error: unknown) => {
      reportWarning(flags, `The old credentials stay in use. ${reasonOf(error)}`);
      return EMPTY;
    }),
  );
  // The signal is handled before the first value starts the server.
  return merge(fromEvent(process, 'SIGHUP').pipe(switchMap(() => reload)), of({}));
}
