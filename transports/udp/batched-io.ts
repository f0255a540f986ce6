import timers from 'node:timers';
import { type Address, isSameAddress } from '../../lib/base/address.js';
import type { Datagram } from '../common/link.js';
import { BatchReader, type BatchObserver } from './batch-reader.js';
import { BatchSender } from './batch-sender.js';
import type { Descriptor } from './descriptor.js';
import type { Io, OpenSocket } from './io.js';
import { plainIo } from './plain-io.js';
import type { Prober } from './prober.js';
import { askForPacketInfo, type ReplySource, sourceOf } from './reply-source.js';

/** Which sends wait for each other: none, those during one batch of reads, or all in one turn of the event loop. */
export type Gathering = 'none' | 'replies' | 'turn';

const WILDCARDS = ['0.0.0.0', '::', '::ffff:0.0.0.0'];

/** All open sockets share one listener for `exit`, since Node warns of more than ten listeners. */
const unclosed = new Set<BatchedIo>();

function beforeExit(): void {
  for (const io of unclosed) io.stopGathering();
}

/** Sends with `sendmmsg`, and on the tuned path reads with `recvmmsg`. The socket is not connected. */
export class BatchedIo implements Io, BatchObserver {
  readonly isTuned: boolean;
  readonly onFault: (fault: Error) => void;
  readonly #deliver: (datagram: Datagram) => void;
  /** It does the reading off the tuned path, and reports in Node's own words a datagram that cannot be sent. */
  readonly #plain: Io;
  readonly #sender: BatchSender;
  readonly #reader: BatchReader | undefined;
  readonly #choosesSource: boolean;
  #gathering: Gathering;
  #isInBatch = false;
  #turnEnd: NodeJS.Immediate | undefined;
  #latestFrom: Address | undefined;

  constructor(open: OpenSocket, descriptor: Descriptor, gathering: Gathering, isTuned: boolean) {
    this.isTuned = isTuned;
    this.onFault = open.onFault;
    this.#deliver = open.onDatagram;
    this.#gathering = gathering;
    this.#plain = plainIo(open);
    this.#sender = new BatchSender(descriptor, open.family, open.onFault);
    this.#choosesSource = isTuned && WILDCARDS.includes(open.local.host);
    if (this.#choosesSource) askForPacketInfo(descriptor, open.family);
    this.#reader = isTuned ? new BatchReader(open.socket, descriptor, this) : undefined;
    if (unclosed.size === 0) process.on('exit', beforeExit);
    unclosed.add(this);
  }

  onDatagram(datagram: Datagram): void {
    this.#isInBatch = true;
    this.#latestFrom = datagram.from;
    this.#deliver(datagram);
  }

  onBatchEnd(): void {
    this.#isInBatch = false;
    this.#sender.flush();
  }

  send(data: Uint8Array, to: Address): void {
    if (!this.#sender.add(data, to, this.#sourceFor(to))) this.#leaveToNode(data, to);
    else if (this.#isInBatch && this.#gathering !== 'none') return;
    else if (this.#gathering === 'turn') this.#turnEnd ??= timers.setImmediate(this.#endTurn);
    else this.#sender.flush();
  }

  probe(prober: Prober, data: Uint8Array, to: Address): void {
    const source = this.#sourceFor(to);
    this.#sender.flush();
    if (source) prober.sendBy(() => this.#sender.sendNow(data, to, source));
    else prober.send(data, to);
  }

  drain(onDrained: () => void): void {
    this.#reader?.close();
    timers.clearImmediate(this.#turnEnd);
    this.#sender.drain(() => {
      unclosed.delete(this);
      if (unclosed.size === 0) process.off('exit', beforeExit);
      this.#plain.drain(onDrained);
    });
  }

  /** Called on exit, when no batch or turn will end any more, though a later listener of `exit` may still send. */
  stopGathering(): void {
    this.#gathering = 'none';
    this.#sender.resume();
  }

  readonly #endTurn = (): void => {
    this.#turnEnd = undefined;
    this.#sender.flush();
  };

  /** A copy of an address has no source. If it equals the latest sender's address, that sender's source is used. */
  #sourceFor(to: Address): ReplySource | undefined {
    if (!this.#choosesSource) return undefined;
    const latest = this.#latestFrom;
    return sourceOf(to) ?? (latest && isSameAddress(to, latest) ? sourceOf(latest) : undefined);
  }

  #leaveToNode(data: Uint8Array, to: Address): void {
    this.#sender.flush();
    try {
      this.#plain.send(data, to);
    } catch (error) {
      // With `batch: true`, a port that Node refuses is a fault like any other.
      if (this.#gathering !== 'turn') throw error;
      this.onFault(error as Error);
    }
  }
}
