/* `FROM TO`: sends a datagram to port 5684 for each line of stdin, and prints the size and source of what comes back. */
import { createSocket } from 'node:dgram';
import { createInterface } from 'node:readline';

const [from, to] = process.argv.slice(2);
const socket = createSocket(to.includes(':') ? 'udp6' : 'udp4').bind(0, from, () => {
  socket.setBroadcast(true);
  socket.on('message', ({ length }, { address }) => console.log(`${length} from ${address}.`));
  createInterface(process.stdin).on('line', () => socket.send(Uint8Array.of(1), 5684, to));
});
