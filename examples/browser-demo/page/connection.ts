// All the DTLS in the page: dial, verify the device, watch that it lives, and start again when it does not.
import { catchError, filter, map, type Observable, of, repeat, startWith, switchMap } from 'rxjs';
import { dtlsClient, type Link, type Session, type SessionEvent } from 'rxjs-dtls';
import { webSocketConnect } from 'rxjs-dtls/websocket';

export type Update =
  | { readonly type: 'dialling' }
  | { readonly type: 'connected'; readonly session: Session }
  | { readonly type: 'failed'; readonly error: Error }
  | SessionEvent;

export interface ConnectionOptions {
  readonly url: string;
  readonly pin: string;
  readonly wrap: (link: Link) => Link;
}

// Short for the show. By default a session probes after 30 s, and gives up 63 s later.
export const RETRANSMISSION = { initial: 400, max: 1000, limit: 4 };
const HEARTBEAT = { idle: 1000 };
const PAUSE = 2000;

export function connection({ url, pin, wrap }: ConnectionOptions): Observable<Update> {
  return webSocketConnect({ url }).pipe(
    map(wrap),
    dtlsClient({ pin, heartbeat: HEARTBEAT, retransmission: RETRANSMISSION }),
    switchMap((session) => session.pipe(startWith<Update>({ type: 'connected', session }))),
    startWith<Update>({ type: 'dialling' }),
    // `retry()` would do, but the page shows each error, and also dials again after a clean close.
    catchError((error: Error) => of<Update>({ type: 'failed', error })),
    repeat({ delay: PAUSE }),
  );
}

export const ofType = <T extends Update['type']>(type: T) =>
  filter((update: Update): update is Extract<Update, { type: T }> => update.type === type);
