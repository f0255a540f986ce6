import type { Socket } from 'node:dgram';
import type { Address } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';
import { type Libc, reachSocket } from './libc.js';

/** libuv reads 32 datagrams in one turn of the event loop, and most get one answer. */
const MAX_COUNT = 64;
const DATA_SIZE = 128 * 1024;

// `struct mmsghdr` of sendmmsg(2), `struct iovec` and `sockaddr_in6`, on 64-bit Linux.
const HEADER = { size: 64, name: 0, nameLength: 8, vector: 16, vectorCount: 24 };
const VECTOR = { size: 16, base: 0, length: 8 };
const NAME_SIZE = 32;

const VECTORS = MAX_COUNT * HEADER.size;
const NAMES = VECTORS + MAX_COUNT * VECTOR.size;
const DATA = NAMES + MAX_COUNT * NAME_SIZE;

function cannotBatch(reason: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError('transport_failed', `Cannot batch sends: ${reason}`, details);
}

/** Gathers what one turn of the event loop sends into one system call. Flush it before the socket closes. */
export class Batcher {
  readonly #socket: Socket;
  readonly #libc: Libc;
  readonly #fd: number;
  readonly #sent: (error: Error | null) => void;
  readonly #memory = Buffer.alloc(DATA + DATA_SIZE);
  readonly #base: bigint;
  #pending: { readonly data: Uint8Array; readonly to: Address }[] = [];
  #used = 0;
  #flushing: NodeJS.Immediate | undefined;

  /** `sent` is the callback of each datagram that is left to Node. Throws `transport_failed` with the reason. */
  constructor(socket: Socket, sent: (error: Error | null) => void) {
    if (!['x64', 'arm64'].includes(process.arch)) throw cannotBatch('that needs x64 or arm64.');
    ({ libc: this.#libc, fd: this.#fd } = reachSocket(socket, cannotBatch));
    this.#socket = socket;
    this.#sent = sent;
    this.#base = this.#libc.addressOf(this.#memory);
    for (let index = 0; index < MAX_COUNT; index++) {
      const header = index * HEADER.size;
      this.#point(header + HEADER.name, NAMES + index * NAME_SIZE);
      this.#point(header + HEADER.vector, VECTORS + index * VECTOR.size);
      this.#memory[header + HEADER.vectorCount] = 1;
    }
  }

  /** `to` has an IP address of the socket's own family. */
  send(data: Uint8Array, to: Address): void {
    // A fault's subscriber may send, and so fill the next batch.
    while (this.#pending.length === MAX_COUNT || (this.#used > 0 && this.#used + data.length > DATA_SIZE)) {
      this.flush();
    }
    const memory = this.#memory;
    const index = this.#pending.length;
    const vector = VECTORS + index * VECTOR.size;
    const nameLength = this.#libc.writeAddress(to, memory, NAMES + index * NAME_SIZE);
    memory.set(data, DATA + this.#used);
    memory[index * HEADER.size + HEADER.nameLength] = nameLength;
    this.#point(vector + VECTOR.base, DATA + this.#used);
    memory.writeUInt32LE(data.length, vector + VECTOR.length);
    this.#used += data.length;
    this.#pending.push({ data, to });
    this.#flushing ??= setImmediate(() => this.flush());
  }

  flush(): void {
    const pending = this.#pending;
    clearImmediate(this.#flushing);
    this.#flushing = undefined;
    this.#pending = [];
    this.#used = 0;
    // What waits in Node for room must not be overtaken.
    const isClear = pending.length > 0 && this.#socket.getSendQueueCount() === 0;
    const taken = isClear ? this.#libc.sendMany(this.#fd, this.#memory, pending.length) : 0;
    const faults = pending.slice(taken).flatMap(({ data, to }) => this.#leaveToNode(data, to));
    for (const fault of faults) this.#sent(fault);
  }

  /** The kernel stops at the first datagram that it cannot take. Node can wait for room, or name the error. */
  #leaveToNode(data: Uint8Array, { host, port }: Address): Error[] {
    try {
      this.#socket.send(data, port, host, this.#sent);
      return [];
    } catch (error) {
      return [error as Error];
    }
  }

  #point(at: number, offset: number): void {
    this.#memory.writeBigUInt64LE(this.#base + BigInt(offset), at);
  }
}
