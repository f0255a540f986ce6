/* `NAME PORT REDIS_URL PSK_HEX`: a gateway that answers each message with its name before it. */
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { fromEvent, map, mergeMap, tap } from 'rxjs';
import { dtlsServer, messages, sendTo } from 'rxjs-dtls';
import { redisHandoverStore, redisSessionStore } from 'rxjs-dtls/redis';
import { udpListen } from 'rxjs-dtls/udp';

const [name, port, url, key] = process.argv.slice(2);
const redis = new Redis(url);
await once(redis, 'ready');

await udpListen({ host: '127.0.0.1', port: Number(port) })
  .pipe(
    tap(() => console.log('listening')),
    dtlsServer({
      psk: () => Buffer.from(key, 'hex'),
      connectionId: true,
      resumption: { store: redisSessionStore(redis), tickets: false },
      handover: {
        keys: [Buffer.alloc(32, 7)],
        store: redisHandoverStore(redis),
        when: fromEvent(process, 'SIGTERM'),
      },
    }),
    tap((session) => console.log(session.isImported ? 'imported' : 'handshake')),
    mergeMap((session) =>
      session.pipe(
        tap(({ type }) => type === 'migrated' && console.log(type)),
        messages(),
        map((data) => `${name} ${Buffer.from(data)}`),
        sendTo(session),
      ),
    ),
  )
  .forEach(() => undefined);
await redis.quit();
