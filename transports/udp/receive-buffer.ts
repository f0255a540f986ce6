import type { Socket } from 'node:dgram';
import { checkInteger } from '../../lib/base/check.js';
import { withTrialSocket } from './create-socket.js';

/** On Linux this holds a hello from each of several thousand devices, while the process is busy with others. */
const LISTENER_BUFFER = 4 * 1024 * 1024;

export function readBufferSize(size: number | undefined): number | undefined {
  return size === undefined ? undefined : checkInteger('receiveBuffer', size, 1, 2 ** 31 - 1);
}

/** Returns the buffer size that the system grants. Linux caps a size that is too large, and other systems refuse it. */
function grants(trial: Socket, size: number): number {
  try {
    trial.setRecvBufferSize(size);
    return trial.getRecvBufferSize();
  } catch {
    return 0;
  }
}

/**
 * Gives a listener as much of `LISTENER_BUFFER` as the system allows. The size is tried on another socket first,
 * since Linux's cap can be below its default, and a buffer that was lowered could not be raised again.
 */
export function raiseReceiveBuffer(socket: Socket, family: number, host: string): void {
  try {
    const current = socket.getRecvBufferSize();
    withTrialSocket(family, host, (trial) => {
      for (let size = LISTENER_BUFFER; size > current / 2; size >>= 1) {
        if (grants(trial, size) > current) return socket.setRecvBufferSize(size);
      }
    });
  } catch {
    // The user asked for no size, and the listener works with the buffer that it has.
  }
}
