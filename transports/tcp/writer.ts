import type { Socket } from 'node:net';
import { Subject } from 'rxjs';

/**
 * The size of one write. Node reports a write only once all of it has left, so progress shows in steps of this size.
 */
const BATCH = 64 * 1024;

/** The sending half of a connection. What is written to a broken socket is discarded. */
export class TcpWriter {
  readonly emptied = new Subject<void>();
  readonly #socket: Socket;
  readonly #waiting: Uint8Array[][] = [];
  #lastBatchSize = 0;
  #queued = 0;
  /** Set by `end`. */
  #onProgress: (() => void) | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  get queued(): number {
    return this.#queued;
  }

  write(data: Uint8Array): void {
    if (this.#onProgress || data.length === 0) return;
    const isIdle = this.#queued === 0;
    this.#queued += data.length;
    for (let start = 0; start < data.length; start += BATCH) {
      this.#enqueue(data.subarray(start, start + BATCH));
    }
    if (isIdle) this.#flush();
  }

  /** Refuses further writes, and sends FIN after the data that waits. */
  end(onProgress: () => void): void {
    this.#onProgress = onProgress;
    if (this.#queued === 0) this.#socket.end();
  }

  #enqueue(piece: Uint8Array): void {
    const batch = this.#waiting.at(-1);
    if (batch && this.#lastBatchSize < BATCH) {
      batch.push(piece);
      this.#lastBatchSize += piece.length;
    } else {
      this.#waiting.push([piece]);
      this.#lastBatchSize = piece.length;
    }
  }

  #flush(): void {
    const batch = this.#waiting.shift() ?? [];
    const size = batch.reduce((sum, { length }) => sum + length, 0);
    // A write that the kernel takes at once calls back before any I/O. Without a turn of the event loop, a
    // sender that is slower than its peer would starve every timer and socket.
    const written = (): void => void setImmediate(() => this.#written(size));
    this.#socket.cork();
    batch.forEach((piece, index) =>
      this.#socket.write(piece, index === batch.length - 1 ? written : undefined),
    );
    this.#socket.uncork();
  }

  #written(size: number): void {
    this.#queued -= size;
    this.#onProgress?.();
    if (this.#queued > 0) return this.#flush();
    if (this.#onProgress) this.#socket.end();
    this.emptied.next();
  }
}
