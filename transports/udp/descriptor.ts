/* What is needed of Node's sockets beyond their public API. The self-test checks that it is there. */
import type { Socket } from 'node:dgram';
import { Socket as Stream, type SocketConstructorOpts } from 'node:net';
import type { Refuse } from '../../lib/foreign/koffi.js';
import { type Libc, loadLibc } from './libc.js';

/** A descriptor's number is reused, so no call may follow the close of its socket. */
export interface Descriptor {
  readonly libc: Libc;
  readonly fd: number;
}

interface UdpHandle {
  readonly fd?: unknown;
  readonly recvStop?: () => void;
}

interface StreamHandle {
  onread?: unknown;
  readonly useUserBuffer?: unknown;
}

/** `socket._handle` prints a deprecation warning. */
function handleOf(socket: Socket): UdpHandle | undefined {
  const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === 'state symbol');
  const state = key && (Reflect.get(socket, key) as { handle?: UdpHandle | null } | undefined);
  return state?.handle ?? undefined;
}

export function reachSocket(socket: Socket, refuse: Refuse): Descriptor {
  const libc = loadLibc(refuse);
  const fd = handleOf(socket)?.fd;
  if (typeof fd === 'number' && fd >= 0) return { libc, fd };
  throw refuse("this runtime does not reveal the socket's descriptor. Use a supported release of Node.js.");
}

/**
 * Stops Node reading the socket, and calls `onReadable` once in each turn of the event loop in which a datagram waits.
 * Returns the function that ends this. Until then the process stays alive.
 *
 * `node:dgram` would consume the datagram and discard its packet information. A stream whose read buffer is empty
 * consumes nothing: libuv reports `UV_ENOBUFS` in place of reading (see `uv_alloc_cb`). Node does not accept a UDP
 * socket as a stream, so it is given a Unix socket, whose descriptor is then pointed at the UDP socket.
 *
 * Unlike a poll handle of koffi's, the stream is Node's own, so promises and `nextTick` run after its callback.
 */
export function takeOverReading(
  socket: Socket,
  { libc, fd }: Descriptor,
  onReadable: () => void,
): () => void {
  const udpHandle = handleOf(socket);
  if (!udpHandle?.recvStop) throw new Error('this runtime cannot stop reading a socket');
  const copy = libc.openStreamSocket();
  const onread = { buffer: new Uint8Array(0), callback: () => true };
  const stream = new Stream({ fd: copy, writable: false, onread } as SocketConstructorOpts).pause();
  try {
    const handle = Reflect.get(stream, '_handle') as StreamHandle | undefined;
    if (typeof handle?.onread !== 'function' || !handle.useUserBuffer) {
      throw new Error('this runtime cannot watch a socket without reading it');
    }
    // Node's own callback would destroy the stream.
    handle.onread = onReadable;
    libc.duplicateOnto(fd, copy);
  } catch (error) {
    stream.destroy();
    throw error;
  }
  udpHandle.recvStop();
  stream.resume();
  return () => stream.destroy();
}
