/*
 * `NAME PORT PSK_HEX file DIRECTORY` or `NAME PORT PSK_HEX cluster PACKAGE PORT...`: a gateway whose sessions sleep
 * after a second. It answers each message with its name before it, and prints what it does.
 */
import { writeSync } from 'node:fs';
import { interval, map, merge, mergeMap, takeUntil, tap } from 'rxjs';
import { dtlsServer, messages, sendTo } from 'rxjs-dtls';
import { fileSleepStore } from 'rxjs-dtls/file';
import { redisSleepStore } from 'rxjs-dtls/redis';
import { udpListen } from 'rxjs-dtls/udp';
import { CLUSTER_CLIENTS } from '../stores/redis-set-clients.js';

/** The second byte of a stored value that holds a session. */
const SESSION = 1;

const [name, port, key, kind, place, ...ports] = process.argv.slice(2);
const store =
  kind === 'file'
    ? fileSleepStore(place)
    : redisSleepStore((await CLUSTER_CLIENTS[place](ports.map(Number))).client);

/** At once, so that no kill can come between a deed and its line. */
const print = (line) => writeSync(1, `${line}\n`);

async function swap(key, expected, value, lifetime) {
  const isSwapped = await store.swap(key, expected, value, lifetime);
  if (isSwapped && value[1] === SESSION) print('stored');
  return isSwapped;
}

function overheard(link) {
  const printProbe = ({ data }) => /^probe \d+$/.test(`${Buffer.from(data)}`) && print(Buffer.from(data));
  print('listening');
  return {
    ...link,
    datagrams: link.datagrams.pipe(tap(printProbe)),
    unfragmented: undefined,
    send(data, to) {
      print(`sent ${Buffer.from(data).toString('hex')}`);
      link.send(data, to);
    },
  };
}

/** The message `stay` is answered again and again, which keeps its session awake. */
function serve(session) {
  print(`${session.isImported ? 'woke' : 'handshake'} ${session.peer.name}`);
  return session.pipe(
    messages('utf8'),
    tap((text) => print(`got ${text.trim()} from ${session.peer.name}`)),
    mergeMap((text) => merge([text], text === 'stay' ? interval(100).pipe(map(() => text)) : [])),
    map((text) => `${name} ${text}`),
    takeUntil(session.whenClosed),
    sendTo(session),
  );
}

udpListen({ host: '127.0.0.1', port: Number(port) })
  .pipe(
    map(overheard),
    dtlsServer({
      psk: () => Buffer.from(key, 'hex'),
      connectionId: true,
      sleep: { after: 1000, keys: [Buffer.alloc(32, 7)], store: { get: store.get, swap } },
      diagnostics: ({ type, reason, error }) => print(`${type} ${reason ?? error?.message}`),
    }),
    mergeMap(serve),
  )
  .subscribe();
