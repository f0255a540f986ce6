import { Duplex } from 'node:stream';
import { map, type Observable, repeat, Subscription, switchMap, takeWhile, throwIfEmpty } from 'rxjs';
import type { ClosedEvent, Session, SessionEvent } from '../index.js';
import { cutShortBy } from './common/errors.js';
import { Pacer } from './stream/pacer.js';

type Done = (error?: Error | null) => void;

interface Settings {
  readonly objectMode: boolean;
  readonly closeOnEnd: boolean;
  readonly rate: number;
}

/**
 * A Node stream that fails drops what is unread. So while this stream has a reader, a failure waits for that reader.
 */
export class SessionDuplex extends Duplex {
  readonly #session: Session;
  readonly #closeOnEnd: boolean;
  readonly #pacer: Pacer;
  readonly #subscription = new Subscription();
  #ending: ClosedEvent | undefined;
  /** Why some of what was written has not been sent. */
  #unsent: Error | undefined;
  /**
   * A failure that waits for the reader to take what the stream holds, since a `read(size)` makes it read ahead for
   * good.
   */
  #failure: Error | undefined;

  constructor(session: Session, { objectMode, closeOnEnd, rate }: Settings) {
    // With no reading ahead, messages wait in the session alone, and `closed` arrives once the last is taken.
    super({ objectMode, readableHighWaterMark: 0, allowHalfOpen: false });
    this.#session = session;
    this.#closeOnEnd = closeOnEnd;
    this.#pacer = new Pacer(rate);
    session.whenClosed.subscribe((ending) => this.#onClosed(ending));
    this.#subscription.add(session.subscribe((event) => this.#take(event)));
  }

  override read(size?: number): unknown {
    if (!this.#failure) return super.read(size);
    // As at a clean end, the last piece may be shorter than was asked for.
    const chunk: unknown = super.read(size && Math.min(size, this.readableLength));
    if (this.readableLength === 0) this.destroy(this.#failure);
    return chunk;
  }

  override _read(): void {
    this.#session.resume();
  }

  override _write(chunk: Uint8Array | string, encoding: BufferEncoding, done: Done): void {
    const data = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
    if (!this.writableObjectMode && data.length === 0) return done();
    this.#send(data).subscribe({ complete: done, error: (error: Error) => this.#onUnsent(error, done) });
  }

  override _final(done: Done): void {
    const failure = this.#unsent ?? this.#ending?.error;
    if (failure && this.#hasReader) {
      this.once('end', () => done(failure));
      return;
    }
    if (this.#closeOnEnd) this.#session.close();
    done(failure);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#subscription.unsubscribe();
    if (error) this.#session.abort(error);
    else this.#session.close();
    // The session is resumed, since its other subscribers have yet to hear of the close.
    this.#session.resume();
    done(error);
  }

  get #hasReader(): boolean {
    const isHeard = this.listenerCount('data') + this.listenerCount('readable') > 0;
    return (isHeard || this.readableFlowing === true) && !this.readableEnded && !this.destroyed;
  }

  #take(event: SessionEvent): void {
    if (event.type === 'message') {
      const { buffer, byteOffset, length } = event.data;
      if (length === 0 && !this.readableObjectMode) return;
      if (!this.push(Buffer.from(buffer, byteOffset, length)) && !this.destroyed) this.#session.pause();
    } else if (event.type === 'closed' && event.error) {
      this.#fail(event.error);
    } else if (event.type === 'closed') {
      this.push(null);
      // As on a socket, `end` and `close` need no reader when there is nothing to read.
      this.read(0);
    }
  }

  #fail(error: Error): void {
    if (this.readableLength === 0 || !this.#hasReader) {
      this.destroy(error);
      return;
    }
    this.#failure = error;
    process.nextTick(() => this.emit('readable'));
  }

  #onClosed(ending: ClosedEvent): void {
    this.#ending = ending;
    this.#pacer.stop();
    if (!ending.error) return;
    // The session may have been closed from the start, and the reader is then still to come.
    setImmediate(() => {
      if (!this.#hasReader) this.destroy(ending.error);
    });
  }

  /** Sends at the pace of the link and of `rate`, and completes when all has been sent. */
  #send(data: Uint8Array): Observable<unknown> {
    const session = this.#session;
    let sent = 0;
    const send = (message: Uint8Array): void => {
      session.send(message);
      this.#pacer.count(message.length);
    };
    const sendNext = (): boolean => {
      if (this.writableObjectMode) {
        send(data);
        return false;
      }
      // The size is read for each piece, since the path's MTU may shrink meanwhile.
      const piece = data.subarray(sent, sent + session.maxMessageSize);
      sent += piece.length;
      send(piece);
      return sent < data.length;
    };
    return this.#pacer.ready.pipe(
      switchMap(() => session.writable),
      throwIfEmpty(() => cutShortBy(this.#ending ?? { type: 'closed', reason: 'local' })),
      map(sendNext),
      repeat(),
      takeWhile((hasMore) => hasMore),
    );
  }

  #onUnsent(error: Error, done: Done): void {
    if (this.#session.isOpen || !this.#hasReader) return done(error);
    this.#unsent ??= error;
    // The write completes without an error, since the reader may be waiting for this very write, as in an echo.
    setImmediate(done);
  }
}
