import { firstValueFrom, map, mergeMap, tap } from 'rxjs';
import { dtlsClient, dtlsServer, portableCrypto } from 'rxjs-dtls';
import { x25519mlkem768 } from 'rxjs-dtls/post-quantum';
import { simulatedLink } from 'rxjs-dtls/testing';
import { webSocketConnect } from 'rxjs-dtls/websocket';
import { TestScheduler } from 'rxjs/testing';

globalThis.postQuantum = (url, options) =>
  firstValueFrom(
    webSocketConnect({ url }).pipe(
      dtlsClient({ ...options, groups: [x25519mlkem768, 'x25519'] }),
      map(({ negotiated }) => negotiated),
    ),
  );

/** Gives the version of the session that was made before `run` returned. */
globalThis.inVirtualTime = (psk) => {
  const scheduler = new TestScheduler(() => undefined);
  const options = { psk, scheduler, crypto: portableCrypto() };
  let protocol;
  scheduler.run(() => {
    const link = simulatedLink({ scheduler, delay: 10 });
    const server = link.server.pipe(dtlsServer(options)).subscribe();
    link.client
      .pipe(
        dtlsClient(options),
        tap(({ negotiated }) => (protocol = negotiated.protocol)),
        mergeMap((session) => session.ping().pipe(tap(() => session.close()))),
      )
      .subscribe()
      .add(server);
  });
  return protocol;
};
