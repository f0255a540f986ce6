import type { Duplex } from 'node:stream';
import { AsyncSubject, type SchedulerLike, Subject, timeout } from 'rxjs';
import { WebSocket } from 'ws';
import { type Closing, CLOSINGS, LOST } from './closings.js';
import { answerPings } from './framing.js';
import type { Settings } from './options.js';

/** The memory that Node keeps for a waiting frame beside its bytes. Without it, tiny frames would evade the limit. */
const FRAME_OVERHEAD = 256;

/**
 * `ws` closes by itself on a bad frame, with no reason. This class adds a reason, and emits `closing` on every close.
 */
export class ServerSocket extends WebSocket {
  override close(code?: number, given?: string | Buffer): void {
    const isBadFrame = code !== undefined && given === undefined;
    const reason = isBadFrame ? CLOSINGS[code === CLOSINGS.size.code ? 'size' : 'malformed'].reason : given;
    const wasOpen = this.readyState === this.OPEN;
    super.close(code, reason);
    // 1005 stands for a close frame with no code (RFC 6455 §7.1.5).
    if (wasOpen) this.emit('closing', { code: code ?? 1005, reason: reason?.toString() ?? '' });
  }
}

/**
 * A token bucket that holds one second's worth. The returned function takes `cost`, and says whether enough was left.
 */
function allowance(rate: number, scheduler: SchedulerLike): (cost: number) => boolean {
  if (rate === Infinity) return () => true;
  let tokens = rate;
  let last = scheduler.now();
  return (cost) => {
    const now = scheduler.now();
    tokens = Math.min(rate, tokens + ((now - last) * rate) / 1000) - cost;
    last = now;
    return tokens >= 0;
  };
}

/** An admitted WebSocket, held to the limits. */
export class Client {
  /** Completes when the connection ends, and never errors. */
  readonly datagrams = new Subject<Uint8Array>();
  /** Emits once, as soon as either side begins to close. */
  readonly closed = new AsyncSubject<Closing>();
  readonly #socket: ServerSocket;
  readonly #settings: Settings;
  /** Emits for each datagram, in either direction. */
  readonly #activity = new Subject<void>();
  #unsent = 0;

  constructor(socket: ServerSocket, stream: Duplex, settings: Settings) {
    const { inactivityTimeout, limits, scheduler } = settings;
    this.#socket = socket;
    this.#settings = settings;
    const frames = allowance(limits.frameRate, scheduler);
    const bytes = allowance(limits.byteRate, scheduler);
    const countFrame = (): void => {
      if (!frames(1)) this.close(CLOSINGS.rate);
    };

    // Bytes are counted ahead of the parser, so that unfinished frames count, and nothing past the limit is passed on.
    stream.prependListener('data', ({ length }: Buffer) => {
      if (!bytes(length)) this.close(CLOSINGS.rate);
    });
    answerPings(socket).on('ping', countFrame).on('pong', countFrame);
    socket.on('message', (data: Buffer, isBinary) => {
      if (isBinary) countFrame();
      else this.close(CLOSINGS.text);
      this.#activity.next();
      this.datagrams.next(data);
    });
    socket.on('closing', (closing: Closing) => this.#end(closing));
    socket.on('close', (code) => this.#end({ code, reason: LOST.reason }));
    if (inactivityTimeout === Infinity) return;
    this.#activity
      .pipe(timeout({ each: inactivityTimeout, scheduler }))
      .subscribe({ error: () => this.close(CLOSINGS.inactive) });
  }

  send(data: Uint8Array): void {
    const socket = this.#socket;
    if (socket.readyState !== socket.OPEN) return;
    const waiting = socket.bufferedAmount;
    if (
      waiting > 0 &&
      waiting + data.length + this.#unsent * FRAME_OVERHEAD > this.#settings.limits.unsentBytes
    ) {
      this.close(CLOSINGS.slow);
      return;
    }
    this.#activity.next();
    this.#unsent++;
    // A copy, since a view would keep all of its buffer alive while it waits.
    socket.send(new Uint8Array(data), () => this.#unsent--);
  }

  /** Leaves what the client sends in the system's buffer until `resume`. */
  pause(): void {
    this.#socket.pause();
  }

  resume(): void {
    this.#socket.resume();
  }

  close({ code, reason }: Closing): void {
    this.#socket.close(code, reason);
  }

  #end(closing: Closing): void {
    this.#activity.complete();
    // The client's answer to the close frame has to be read.
    this.resume();
    this.closed.next(closing);
    this.closed.complete();
    this.datagrams.complete();
  }
}
