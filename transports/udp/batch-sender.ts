import { constants } from 'node:os';
import { nextTick } from 'node:process';
import { isUint8Array } from 'node:util/types';
import type { Address } from '../../lib/base/address.js';
import type { Descriptor } from './descriptor.js';
import { CONTROL_SIZE, MAX_PAYLOAD, NAME_SIZE, type SendVector, systemError } from './libc.js';
import { MAX_SEND_QUEUE, queueFull, spell } from './plain-io.js';
import { type ReplySource, writeSource } from './reply-source.js';
import { writeAddress } from './sockaddr.js';

const { EAGAIN, EINVAL, ENETUNREACH, ENODEV, EADDRNOTAVAIL } = constants.errno;

/** What the kernel says of a source address that this machine no longer has. */
const SOURCE_ERRORS = new Set([EINVAL, ENETUNREACH, ENODEV, EADDRNOTAVAIL]);

/** The wait in milliseconds before a send is tried again. Node cannot say when a UDP socket has room again. */
const RETRY_DELAY = 1;

/** About the memory that a waiting datagram takes beside its bytes, so that empty datagrams are bounded too. */
const OVERHEAD = 128;

interface Waiting {
  readonly data: Uint8Array;
  readonly to: Address;
  readonly source: ReplySource | undefined;
}

/** Sends with `sendmmsg`, in order. What the kernel has no room for waits here, and keeps the process alive. */
export class BatchSender {
  readonly #descriptor: Descriptor;
  readonly #family: number;
  readonly #onFault: (fault: Error) => void;
  readonly #vector: SendVector;
  /** For `sendNow`. */
  #single: SendVector | undefined;
  /** Where each message of the vector goes, for its fault. */
  readonly #destinations: Address[] = [];
  /** How many messages of the vector have left. */
  #sent = 0;
  #waiting: Waiting[] = [];
  #waitingBytes = 0;
  /** Set for as long as the kernel has no room. */
  #retry: NodeJS.Timeout | undefined;
  #onDrained: (() => void) | undefined;

  constructor(descriptor: Descriptor, family: number, onFault: (fault: Error) => void) {
    this.#descriptor = descriptor;
    this.#family = family;
    this.#onFault = onFault;
    this.#vector = descriptor.libc.sendVector();
  }

  /** Copies the datagram, which leaves by the next `flush`. Returns `false` if UDP could not carry it. */
  add(data: Uint8Array, to: Address, source: ReplySource | undefined): boolean {
    if (!isUint8Array(data) || data.length > MAX_PAYLOAD) return false;
    if (!this.#retry && !this.#vector.hasRoom(data.length)) this.flush();
    if (!this.#retry) return this.#put(data, to, source);
    if (this.#waitingBytes > MAX_SEND_QUEUE) {
      this.#onFault(queueFull());
    } else {
      this.#waiting.push({ data: new Uint8Array(data), to, source });
      this.#waitingBytes += data.length + OVERHEAD;
    }
    return true;
  }

  flush(): void {
    if (!this.#retry && !this.#sendVector()) this.#retry = setTimeout(() => this.resume(), RETRY_DELAY);
  }

  /** Tries again now to send what waits for room. */
  resume(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.flush();
    let taken = 0;
    for (const { data, to, source } of this.#waiting) {
      if (!this.#vector.hasRoom(data.length)) this.flush();
      if (!this.#kernelHasRoom()) break;
      if (!this.#put(data, to, source)) this.#report(EINVAL, to);
      this.#waitingBytes -= data.length + OVERHEAD;
      taken++;
    }
    this.#waiting = this.#waiting.slice(taken);
    this.flush();
    if (this.#kernelHasRoom()) this.#onDrained?.();
  }

  /** Calls back once everything has left, which is at once if the kernel has room. Nothing may be added after. */
  drain(onDrained: () => void): void {
    this.#onDrained = () => {
      this.#onDrained = undefined;
      onDrained();
    };
    this.resume();
  }

  /** Bypasses the queue: the kernel takes the datagram now, or this throws. */
  sendNow(data: Uint8Array, to: Address, source: ReplySource): void {
    const vector = (this.#single ??= this.#descriptor.libc.sendVector());
    if (data.length > MAX_PAYLOAD) throw systemError('sendto', constants.errno.EMSGSIZE);
    vector.clear();
    const result = this.#write(vector, data, to, source) ? this.#sendFrom(vector, 0) : -EINVAL;
    if (result < 0) throw systemError('sendto', -result);
  }

  #kernelHasRoom(): boolean {
    return this.#retry === undefined;
  }

  #put(data: Uint8Array, to: Address, source: ReplySource | undefined): boolean {
    this.#destinations[this.#vector.count] = to;
    return this.#write(this.#vector, data, to, source);
  }

  #write(vector: SendVector, data: Uint8Array, to: Address, source: ReplySource | undefined): boolean {
    const { count, names, controls } = vector;
    const nameLength = writeAddress(this.#descriptor.libc, this.#family, to, names, count * NAME_SIZE);
    if (nameLength === 0) return false;
    vector.add(data, nameLength, source ? writeSource(source, controls, count * CONTROL_SIZE) : 0);
    return true;
  }

  /**
   * Returns `false` if the kernel ran out of room. `sendmmsg` stops at a message that fails, and gives that message's
   * error on the next call.
   */
  #sendVector(): boolean {
    while (this.#sent < this.#vector.count) {
      const result = this.#sendFrom(this.#vector, this.#sent);
      if (result === -EAGAIN) return false;
      if (result < 0) this.#report(-result, this.#destinations[this.#sent]);
      this.#sent += Math.max(1, result);
    }
    this.#vector.clear();
    this.#sent = 0;
    return true;
  }

  #sendFrom(vector: SendVector, first: number): number {
    const { libc, fd } = this.#descriptor;
    const result = libc.sendMany(fd, vector, first);
    if (result >= 0 || vector.controlLength(first) === 0 || !SOURCE_ERRORS.has(-result)) return result;
    vector.removeControl(first);
    return libc.sendMany(fd, vector, first);
  }

  /**
   * Reports a failed send with Node's wording and timing. The report is deferred, so an observer that sends or closes
   * finds no flush under way.
   */
  #report(errno: number, { host, port }: Address = { host: '', port: 0 }): void {
    const address = spell(host, this.#family);
    const error = Object.assign(systemError('send', errno), { address, port });
    error.message += ` ${address}:${port}`;
    nextTick(this.#onFault, error);
  }
}
