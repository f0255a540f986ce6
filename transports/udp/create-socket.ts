import { createSocket, type Socket } from 'node:dgram';

/** A socket that is given only IP addresses. */
export function socketOf(family: number, recvBufferSize?: number): Socket {
  return createSocket({
    type: family === 6 ? 'udp6' : 'udp4',
    recvBufferSize,
    // The default defers each send by a tick, even to an IP address. That costs time on every datagram,
    // and a close_notify sent just before the socket closes would never leave.
    lookup: (host, _options, resolved) => resolved(null, host, family),
  });
}

/** Lends `use` a socket on a free port of `host`. Throws if none can be bound at once. */
export function withTrialSocket<T>(family: number, host: string, use: (socket: Socket) => T): T {
  const socket = socketOf(family);
  const errors: Error[] = [];
  try {
    socket.on('error', (error) => errors.push(error)).bind({ address: host, port: 0, exclusive: true });
    if (errors[0]) throw errors[0];
    return use(socket);
  } finally {
    socket.close();
  }
}
