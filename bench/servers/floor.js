// The Node floor: the system calls and the node:crypto calls of a DTLS server, with no protocol.
import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { handshakeSteps } from './floor-handshake.js';
import { echo } from './floor-record.js';
import { listen } from './socket.js';

const { hello, helloWithCookie, finished } = handshakeSteps(createPrivateKey(readFileSync(process.argv[2])));

/** By a datagram's first byte: `enum kind` in generator/floor.c. A close is echoed like a message. */
const ANSWERS = [echo, hello, helloWithCookie, finished, echo];

const socket = listen((datagram, { port, address }) => {
  socket.send(ANSWERS[datagram[0]](datagram), port, address);
});
