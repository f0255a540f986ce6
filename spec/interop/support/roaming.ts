import { fromEvent, map, NEVER, merge, filter, startWith } from 'rxjs';
import { eventually } from './redis-sets.js';
import { linesOf } from './sleep-gateway.js';
import { boundSocket, LOOPBACK } from './sockets.js';

/** nginx picks a gateway by the source port, so this tries ports until it has one for each. */
async function socketsFor(gateways, proxy) {
  const sockets = new Map();
  while (sockets.size < gateways.length) {
    const socket = await boundSocket();
    const { port } = socket.address();
    socket.send(`probe ${port}`, proxy.port, proxy.host);
    const hasProbe = (gateway) => linesOf([gateway], 'probe').includes(`${port}`);
    sockets.set(await eventually(() => gateways.find(hasProbe)), socket);
  }
  return sockets;
}

/**
 * A device's way to the proxy through a NAT. `moveTo(gateway)` changes its outside port to one that leads to that
 * gateway, and what is sent to the old port is lost. With several gateways, each datagram goes to them all.
 */
export async function roaming(gateways, proxy) {
  const sockets = await socketsFor(gateways, proxy);
  let current = [];
  const arrivals = [...sockets.values()].map((socket) =>
    fromEvent(socket, 'message', (data) => data).pipe(filter(() => current.includes(socket))),
  );
  const link = {
    datagrams: merge(...arrivals).pipe(map((data) => ({ data, from: proxy }))),
    send: (data) => current.forEach((socket) => socket.send(data, proxy.port, proxy.host)),
    local: { host: LOOPBACK, port: 1 },
    remote: proxy,
    traits: { reliable: false, framing: 'messages' },
  };
  return {
    transport: NEVER.pipe(startWith(link)),
    moveTo: (...chosen) => void (current = chosen.map((gateway) => sockets.get(gateway))),
  };
}
