// The Node floor: the system calls and the node:crypto calls of a DTLS server, with no protocol.
import { createPrivateKey } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { announce } from './control.js';
import { handshakeSteps } from './floor-handshake.js';
import { echo } from './floor-record.js';

const { hello, helloWithCookie, finished } = handshakeSteps(createPrivateKey(readFileSync(process.argv[2])));

/** By a datagram's first byte: `enum kind` in generator/floor.c. A close is echoed like a message. */
const ANSWERS = [echo, hello, helloWithCookie, finished, echo];

const socket = createSocket({
  type: 'udp4',
  // The default defers each send by a tick. rxjs-dtls avoids that, so a fair floor must too.
  lookup: (host, _options, resolved) => resolved(null, host, 4),
});
socket.on('message', (datagram, { port, address }) => {
  socket.send(ANSWERS[datagram[0]](datagram), port, address);
});
socket.on('listening', () => announce(socket.address().port));
socket.bind(0, '127.0.0.1');
