import { firstValueFrom, fromEvent, map, ReplaySubject, take, toArray } from 'rxjs';
import { udpListen } from '../../transports/udp.js';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown } from '../interop/support/teardown.js';

/** For `before`. It looks at the platform and not at `tuning()`, so that a path which fails to load fails the suite. */
export function requireTunedPlatform() {
  const isSupported = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch);
  if (!isSupported || process.env.RXJS_DTLS_TUNED === '0') this.skip();
}

export async function listen(options = {}) {
  const links = new ReplaySubject(1);
  const subscription = udpListen({ host: LOOPBACK, port: 0, ...options }).subscribe(links);
  const close = () => subscription.unsubscribe();
  onTeardown(close);
  return { link: await firstValueFrom(links), close };
}

export const first = (count, source) => firstValueFrom(source.pipe(take(count), toArray()));

export const echo = (link) => link.datagrams.subscribe(({ data, from }) => link.send(data, from));

export const numbered = (count, size = 10) =>
  Array.from({ length: count }, (_, index) => Buffer.alloc(size, index));

/** A plain socket. What it is told to send in one turn is all waiting when a listener next reads. */
export async function peerAt(host = LOOPBACK) {
  const socket = await boundSocket(host);
  const arrivals = fromEvent(socket, 'message', (data, { address }) => ({ data, source: address }));
  socket.setRecvBufferSize(2 ** 20);
  return {
    socket,
    address: { host, port: socket.address().port },
    send: (datagrams, to) => datagrams.forEach((data) => socket.send(data, to.port, to.host)),
    receives: (count) => first(count, arrivals.pipe(map(({ data }) => data))),
    sources: (count) => first(count, arrivals.pipe(map(({ source }) => source))),
  };
}
