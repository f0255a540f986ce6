import { Socket } from 'node:dgram';
import { EventEmitter } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { ClosedEvent, Session } from '../../index.js';

/**
 * What coap takes for a UDP socket. It has no handle, and hands all that is sent to `send`, whatever the address.
 * coap answers duplicates and reports errors only through an instance of `Socket`, hence the prototype.
 */
export function standInSocket(send: (message: Buffer) => void): Socket {
  const socket = Object.setPrototypeOf(new EventEmitter(), Socket.prototype) as Socket;
  return Object.assign(socket, {
    address: (): AddressInfo => ({ address: '0.0.0.0', family: 'IPv4', port: 0 }),
    send(message: Buffer, offset: number, length: number, ...rest: unknown[]): void {
      send(message.subarray(offset, offset + length));
      // It is told of no failure: coap would emit that on objects to which nobody can listen.
      const sent = rest.at(-1);
      if (typeof sent === 'function') process.nextTick(sent, null, length);
    },
  });
}

interface Receiver {
  message(message: Buffer, from: AddressInfo): void;
  closed(ending: ClosedEvent): void;
}

/** Hands on the session's messages and then its end. */
export function receive(session: Session, receiver: Receiver): void {
  // coap knows its peer by this address, so it stays the same when the session migrates.
  const { host: address, port } = session.peer.address;
  const family = address.includes(':') ? 'IPv6' : 'IPv4';
  // A link may answer from inside `send`, and coap sets the timers that an answer stops only after that.
  session.subscribe((event) => {
    if (event.type === 'closed') queueMicrotask(() => receiver.closed(event));
    if (event.type !== 'message') return;
    const { buffer, byteOffset, length } = event.data;
    queueMicrotask(() =>
      receiver.message(Buffer.from(buffer, byteOffset, length), { address, family, port }),
    );
  });
}
