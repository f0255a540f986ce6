import { createSocket } from 'node:dgram';
import { announce } from './control.js';

/** A bare socket on 127.0.0.1, announced once it is bound. */
export function listen(onDatagram) {
  const socket = createSocket({
    type: 'udp4',
    // The default defers each send by a tick. rxjs-dtls avoids that, so the servers beside it must too.
    lookup: (host, _options, resolved) => resolved(null, host, 4),
  });
  socket.on('message', onDatagram);
  socket.on('listening', () => announce(socket.address().port));
  return socket.bind(0, '127.0.0.1');
}
