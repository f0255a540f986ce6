import { DtlsError } from '../../lib/base/errors.js';
import { AF_CONN, type Handle } from './native.js';
import type { Settings } from './options.js';
import { check, configure } from './socket-options.js';
import type { Stack } from './stack.js';

/** Nothing is ever bound to this port, so the stack answers a packet for it with an ABORT. */
export const CLOSED_PORT = 1024;

const portsInUse = new Set<number>();
let lastPort = CLOSED_PORT;

/** A socket that is bound to a port inside the stack. */
export interface Endpoint {
  readonly socket: Handle;
  readonly port: number;
  /** Call this once the socket, and all sockets that it accepted, are closed. */
  releasePort(): void;
}

/** A `sockaddr_conn`. Wire 0 is the wildcard. */
export function socketAddress(wire: number, port: number): Uint8Array {
  const address = Buffer.alloc(16);
  address.writeUInt16LE(AF_CONN, 0);
  address.writeUInt16BE(port, 2);
  address.writeUInt32LE(wire, 8);
  return address;
}

/** Ports are taken in rotation, since the stack may hold a port for a moment after its socket is closed. */
function freePort(): number {
  for (let tried = CLOSED_PORT; tried < 0xffff; tried++) {
    lastPort = lastPort === 0xffff ? CLOSED_PORT + 1 : lastPort + 1;
    if (!portsInUse.has(lastPort)) return lastPort;
  }
  throw new DtlsError('transport_failed', 'This process has too many SCTP endpoints.');
}

export function openEndpoint({ native, clock }: Stack, settings: Settings): Endpoint {
  const port = freePort();
  clock.catchUp();
  const socket = native.socket();
  if (socket === 0) throw new DtlsError('transport_failed', 'usrsctp cannot make a socket.');
  try {
    configure(native, socket, settings);
    check('bind', native.bind(socket, socketAddress(0, port)));
  } catch (error) {
    native.close(socket);
    throw error;
  }
  portsInUse.add(port);
  return { socket, port, releasePort: () => portsInUse.delete(port) };
}
