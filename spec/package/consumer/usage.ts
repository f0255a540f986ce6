// Compiled, never run. Each expected error shows that a type has not decayed to `any`.
import { map, merge, type Observable, of, retry, switchMap } from 'rxjs';
import { dtlsClient, DtlsError, type ErrorCode, messages, sendTo, type Session } from 'rxjs-dtls';
import { webSocketConnect } from 'rxjs-dtls/websocket';

const sessions: Observable<Session> = webSocketConnect({ url: 'ws://localhost' }).pipe(
  dtlsClient({ psk: { identity: 'sensor', key: new Uint8Array(16) } }),
);

export const answers: Observable<Uint8Array> = sessions.pipe(
  switchMap((session) => merge(session.pipe(messages()), of('hello').pipe(sendTo(session)))),
  retry({ delay: 1000 }),
);

export const codeOf = (error: unknown): ErrorCode | undefined =>
  error instanceof DtlsError ? error.code : undefined;

// @ts-expect-error: There is no such option.
dtlsClient({ pks: {} });

// @ts-expect-error: A URL is not a number.
webSocketConnect({ url: 80 });

// @ts-expect-error: Only a message has data.
sessions.pipe(switchMap((session) => session.pipe(map((event) => event.data))));
