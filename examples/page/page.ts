// The page. It speaks DTLS with the UDP server in main.ts, through a tunnel that holds no key.
import { fromEvent, ignoreElements, map, merge, repeat, retry, switchMap, tap } from 'rxjs';
import { dtlsClient, fromHex, messages, sendTo } from 'rxjs-dtls';
import { webSocketConnect } from 'rxjs-dtls/websocket';

const form = document.querySelector('form')!;
const input = document.querySelector('input')!;
const log = document.querySelector('pre')!;

function show(status: string) {
  document.querySelector('output')!.value = status;
  document.querySelector('button')!.disabled = status !== 'alive';
}

// A browser sends no fragment to the web server, so that never sees the key either.
const settings = new URLSearchParams(location.hash.slice(1));
const psk = { identity: 'page', key: fromHex(settings.get('key') ?? '') };

const typed = fromEvent(form, 'submit').pipe(
  tap((event) => event.preventDefault()),
  map(() => input.value),
);

webSocketConnect({ url: `ws://127.0.0.1:${settings.get('tunnel')}` })
  .pipe(
    dtlsClient({ psk, heartbeat: { idle: 5_000 } }),
    switchMap((session) =>
      merge(
        session.status,
        typed.pipe(sendTo(session)),
        session.pipe(
          messages('utf8'),
          tap((text) => log.append(`${text}\n`)),
          ignoreElements(),
        ),
      ),
    ),
    tap({ error: (error) => show(String(error)) }),
    retry({ delay: 2_000 }),
    repeat({ delay: 2_000 }),
  )
  .subscribe(show);
