/* Holds a network namespace for as long as its parent stays connected, and hands it a socket for each message. */
import { createSocket } from 'node:dgram';

process.on('message', () => {
  const socket = createSocket('udp4').bind(0, '127.0.0.1', () => {
    process.send('socket', socket, () => socket.close());
  });
});
process.send('ready');
