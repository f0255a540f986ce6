import type { Socket } from 'node:dgram';
import { isSameAddress } from '../../lib/base/address.js';
import { messageOf } from '../../lib/base/errors.js';
import type { Refuse } from '../../lib/foreign/koffi.js';
import type { Datagram } from '../common/link.js';
import { datagramAt } from './batch-reader.js';
import { withTrialSocket } from './create-socket.js';
import { type Descriptor, reachSocket, takeOverReading } from './descriptor.js';
import { CONTROL_SIZE, NAME_SIZE, systemError } from './libc.js';
import { askForPacketInfo, type ReplySource, sourceOf, writeSource } from './reply-source.js';
import { writeAddress } from './sockaddr.js';

/** In milliseconds. Loopback has usually delivered a datagram by the time that it is sent. */
const PATIENCE = 250;

const PAYLOADS = [Uint8Array.of(1, 2, 3), Uint8Array.of(), Uint8Array.of(4, 5, 6, 7, 8)];

/** The known answers: a `cmsghdr`, then the `in_pktinfo` of 127.0.0.1 or the `in6_pktinfo` of ::1. */
const LOOPBACKS = [
  { family: 4, host: '127.0.0.1', source: [28, 0, 0, 8, 0, 0x0100007f, 0] },
  { family: 6, host: '::1', source: [36, 0, 41, 50, 0, 0, 0, 0x01000000, 0] },
];

function receive({ libc, fd }: Descriptor): Datagram[] {
  const vector = libc.receiveVector();
  const datagrams: Datagram[] = [];
  for (let round = 0; round < PAYLOADS.length && datagrams.length < PAYLOADS.length; round++) {
    libc.awaitInput(fd, PATIENCE);
    const count = libc.receiveMany(fd, vector);
    if (count < 0) throw systemError('recvmmsg', -count);
    for (let index = 0; index < count; index++) datagrams.push(datagramAt(libc, vector, index));
  }
  return datagrams;
}

function sendToSelf(socket: Socket, descriptor: Descriptor, family: number, source: ReplySource): void {
  const { libc, fd } = descriptor;
  const { address: host, port } = socket.address();
  const self = { host, port };
  const vector = libc.sendVector();
  askForPacketInfo(descriptor, family);
  PAYLOADS.forEach((data, index) => {
    const nameLength = writeAddress(libc, family, self, vector.names, index * NAME_SIZE);
    vector.add(data, nameLength, writeSource(source, vector.controls, index * CONTROL_SIZE));
  });
  const sent = libc.sendMany(fd, vector, 0);
  if (sent < 0) throw systemError('sendmmsg', -sent);
  const datagrams = receive(descriptor);
  const isRight = ({ data, from }: Datagram, index: number): boolean =>
    String(Array.from(data)) === String(PAYLOADS[index]) &&
    isSameAddress(from, self) &&
    String(sourceOf(from)) === String(source);
  if (datagrams.length !== PAYLOADS.length || !datagrams.every(isRight)) {
    throw new Error(`the datagrams to ${host} did not come back as they were sent`);
  }
}

/** Has a loopback socket send a batch to itself, in each family that this machine has. Throws if a datagram differs. */
export function selfTest(refuse: Refuse): void {
  for (const { family, host, source } of LOOPBACKS) {
    try {
      withTrialSocket(family, host, (socket) => {
        const descriptor = reachSocket(socket, refuse);
        takeOverReading(socket, descriptor, () => undefined)();
        sendToSelf(socket, descriptor, family, source);
      });
    } catch (cause) {
      if (family === 6 && (cause as NodeJS.ErrnoException).syscall === 'bind') continue;
      throw refuse(`the self-test of sockets failed (${messageOf(cause)}).`, { cause });
    }
  }
}
