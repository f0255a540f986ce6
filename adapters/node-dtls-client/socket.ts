import { EventEmitter } from 'node:events';
import { finalize, fromEvent, type Subscription, switchMap } from 'rxjs';
import { dtlsClient, DtlsError, messages, type Session } from '../../index.js';
import { asProgramsExpect } from './errors.js';
import { readOptions } from './options.js';
import { resolve } from './resolve.js';
import type { Options, SendCallback } from './types.js';
import { type OnSent, UdpSocket } from './udp-socket.js';

type State =
  | { readonly is: 'connecting' }
  | { readonly is: 'connected'; readonly session: Session }
  /** The session has ended, and the program hears of that once the port is free. */
  | { readonly is: 'closing'; readonly error?: unknown }
  | { readonly is: 'closed' };

const closedError = (): DtlsError =>
  new DtlsError('session_closed', 'The socket is closed, so the message was not sent.');

/** One DTLS session. It emits `connected`, then each `message`, and last either `close` or `error`. */
export class DtlsSocket extends EventEmitter {
  #state: State = { is: 'connecting' };
  readonly #udp: UdpSocket;
  readonly #running: Subscription;
  readonly #closeCallbacks: (() => void)[] = [];

  constructor(options: Options) {
    super();
    const { address, port, listenPort, timeout, signal, dgram, client } = readOptions(options);
    const shakeHands = dtlsClient(client);
    const udp = (this.#udp = new UdpSocket(dgram, () => this.#onClosed()));
    this.#running = resolve(address, dgram, timeout)
      .pipe(
        switchMap((host) => udp.linkTo({ host, port }, listenPort)),
        // The client lets go of its transport only after its close_notify, so the socket is closed from here.
        finalize(() => udp.close()),
        shakeHands,
        switchMap((session) => {
          this.#state = { is: 'connected', session };
          // What a listener of this event throws becomes the `error` event, as programs expect.
          this.emit('connected');
          return session.pipe(messages());
        }),
        finalize(() => {
          if (this.#state.is !== 'closing') this.#state = { is: 'closing' };
        }),
      )
      .subscribe({
        next: (data) =>
          this.emit('message', Buffer.from(data.buffer, data.byteOffset, data.length), udp.sender),
        error: (error) => (this.#state = { is: 'closing', error: asProgramsExpect(error) }),
      });
    if (signal) this.#running.add(fromEvent(signal, 'abort').subscribe(() => this.close()));
    if (signal?.aborted) this.close();
  }

  /**
   * Sends one message, which is never repeated if it is lost. Throws before `connected`, after `close` or `error`, and
   * if the message is above 16,384 bytes. `callback` gets the outcome of handing the datagram to the system.
   */
  send(data: Uint8Array | string, callback?: SendCallback): void {
    const state = this.#state;
    if (state.is === 'connecting') {
      throw new DtlsError(
        'session_closed',
        'The DTLS handshake is not finished. Send after the "connected" event.',
      );
    }
    if (state.is === 'closed') throw closedError();
    const onSent = typeof callback === 'function' ? (callback as OnSent) : undefined;
    // The program may not know of the end yet, and so is not ready for an exception.
    if (state.is === 'closing' || !this.#trySending(state.session, data, onSent)) {
      if (onSent) process.nextTick(onSent, closedError());
    }
  }

  /**
   * Tells the server and frees the port. It is safe to call at any time. `callback` is called after the last event,
   * even on a socket that is closed already.
   */
  close(callback?: () => void): void {
    if (typeof callback === 'function') {
      if (this.#state.is === 'closed') process.nextTick(callback);
      else this.#closeCallbacks.push(callback);
    }
    this.#running.unsubscribe();
  }

  /** Gives `false` if the session has ended instead, as it does on the message that finds its key used up. */
  #trySending(session: Session, data: Uint8Array | string, onSent: OnSent | undefined): boolean {
    try {
      if (onSent) this.#udp.report(() => session.send(data), onSent);
      else session.send(data);
      return true;
    } catch (error) {
      if (session.isOpen) throw error;
      return false;
    }
  }

  #onClosed(): void {
    const state = this.#state;
    this.#state = { is: 'closed' };
    if ('error' in state) this.emit('error', state.error);
    else this.emit('close');
    for (const callback of this.#closeCallbacks.splice(0)) callback();
  }
}
