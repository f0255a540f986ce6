import type { Socket } from 'node:dgram';
import { constants } from 'node:os';
import { markAsUntransferable } from 'node:worker_threads';
import type { Datagram } from '../common/link.js';
import { type Descriptor, takeOverReading } from './descriptor.js';
import { CONTROL_SIZE, type Libc, NAME_SIZE, type ReceiveVector, systemError } from './libc.js';
import { addressWithSource, readSource } from './reply-source.js';
import { readHost, readPort } from './sockaddr.js';

/**
 * While batches come full, one turn of the event loop goes on reading, for up to `MAX_BATCHES` batches or `MAX_TURN`
 * milliseconds. That must cover the answers to the 128 heartbeats that a turn may send, or a large fleet would fill the
 * socket.
 */
const MAX_BATCHES = 8;
const MAX_TURN = 20;

/**
 * Small datagrams share a block, since allocating costs more than copying. Keeping a datagram keeps its whole block.
 */
const BLOCK_SIZE = 8 * 1024;

const RESOLVED = Promise.resolve();

/** It is captured at load, since the fake timers of a user's test would leave a batch half read. */
const nextTick = process.nextTick.bind(process);

let block = new ArrayBuffer(0);
let blockFree = 0;

function copyOf(bytes: Uint8Array): Buffer {
  const { length } = bytes;
  if (length === 0 || length > BLOCK_SIZE / 4) return Buffer.from(bytes);
  if (length > blockFree) {
    block = new ArrayBuffer(BLOCK_SIZE);
    blockFree = BLOCK_SIZE;
    // Transferring the block to a worker would empty the other datagrams in it.
    markAsUntransferable(block);
  }
  const copy = Buffer.from(block, BLOCK_SIZE - blockFree, length);
  copy.set(bytes);
  blockFree -= (length + 7) & ~7;
  return copy;
}

export function datagramAt(libc: Libc, vector: ReceiveVector, index: number): Datagram {
  const data = copyOf(vector.payload(index));
  const host = readHost(libc, vector.names, index * NAME_SIZE);
  const port = readPort(vector.names, index * NAME_SIZE);
  const source = readSource(vector.controls, index * CONTROL_SIZE, vector.controlLength(index));
  return { data, from: source ? addressWithSource(host, port, source) : { host, port } };
}

export interface BatchObserver {
  onDatagram(datagram: Datagram): void;
  /** After the last datagram of each batch. */
  onBatchEnd(): void;
  onFault(fault: Error): void;
}

/** Reads a socket with `recvmmsg`. What a turn leaves unread is read in the next, after timers and other sockets. */
export class BatchReader {
  readonly #libc: Libc;
  readonly #fd: number;
  readonly #observer: BatchObserver;
  readonly #vector: ReceiveVector;
  readonly #stopWatching: () => void;
  #state: 'idle' | 'reading' | 'closed' = 'idle';
  #next = 0;
  #batches = 0;
  #turnEnd = 0;

  constructor(socket: Socket, descriptor: Descriptor, observer: BatchObserver) {
    this.#libc = descriptor.libc;
    this.#fd = descriptor.fd;
    this.#observer = observer;
    this.#vector = descriptor.libc.receiveVector();
    this.#stopWatching = takeOverReading(socket, descriptor, () => this.#beginTurn());
  }

  close(): void {
    this.#state = 'closed';
    this.#stopWatching();
  }

  #beginTurn(): void {
    if (this.#state !== 'idle') return;
    this.#state = 'reading';
    this.#batches = 0;
    this.#next = this.#vector.filled;
    this.#step();
  }

  #read(): boolean {
    const count = this.#libc.receiveMany(this.#fd, this.#vector);
    this.#next = 0;
    if (this.#batches++ === 0 && count === this.#vector.capacity) {
      this.#turnEnd = performance.now() + MAX_TURN;
    }
    if (count > 0) return true;
    this.#state = 'idle';
    if (count < 0 && count !== -constants.errno.EAGAIN) {
      this.#observer.onFault(systemError('recvmsg', -count));
    }
    return false;
  }

  readonly #step = (): void => {
    const vector = this.#vector;
    if (this.#state === 'closed' || (this.#next === vector.filled && !this.#read())) return;
    try {
      this.#observer.onDatagram(datagramAt(this.#libc, vector, this.#next++));
    } finally {
      this.#goOn();
    }
  };

  /**
   * As with `node:dgram`, the promises that one datagram settles run before the next datagram arrives. A reader that
   * uses `await` would otherwise miss datagrams, or overflow its queue. A `nextTick` that is asked for from inside a
   * promise runs after all those promises.
   */
  #goOn(): void {
    if (this.#state === 'closed') return;
    const { filled, capacity } = this.#vector;
    if (this.#next === filled) {
      const readsOn = filled === capacity && this.#batches < MAX_BATCHES && performance.now() < this.#turnEnd;
      if (!readsOn) this.#state = 'idle';
      this.#observer.onBatchEnd();
      if (!readsOn) return;
    }
    void RESOLVED.then(this.#stepOnNextTick);
  }

  readonly #stepOnNextTick = (): void => nextTick(this.#step);
}
