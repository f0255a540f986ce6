// The page whose size is measured: a client that sends, receives and reconnects.
import { merge, of, retry, switchMap } from 'rxjs';
import { dtlsClient, messages, sendTo } from 'rxjs-dtls';
import { webSocketConnect } from 'rxjs-dtls/websocket';

webSocketConnect({ url: 'ws://localhost:8080' })
  .pipe(
    dtlsClient({ psk: { identity: 'sensor', key: new Uint8Array(16) } }),
    switchMap((session) => merge(session.pipe(messages()), of(Uint8Array.of(1)).pipe(sendTo(session)))),
    retry({ delay: 1000 }),
  )
  .subscribe(console.log);
