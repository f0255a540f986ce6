/**
 * A replacement for the package `node-dtls-client`, with the same API.
 *
 * @packageDocumentation
 */

import type { RemoteInfo } from 'node:dgram';
import type * as types from './node-dtls-client/types.js';
import { DtlsSocket } from './node-dtls-client/socket.js';

/**
 * The API of the `node-dtls-client` package: DTLS 1.2 with a pre-shared key, as an `EventEmitter`.
 * `docs/guides/node-dtls-client.md` says how to switch, and what differs.
 */
// eslint-disable-next-line @typescript-eslint/no-namespace -- Programs take both values and types from `dtls`.
export namespace dtls {
  /**
   * Opens a UDP socket and shakes hands over it. Throws `invalid_option` if an option is wrong. `onMessage` becomes a
   * listener for `message`.
   *
   * @example
   * const socket = dtls.createSocket({ type: 'udp4', address, port: 5684, psk: { 'sensor-7': key } });
   * socket.on('connected', () => socket.send(Buffer.from('hello'))).on('error', console.error);
   */
  export function createSocket(options: Options, onMessage?: MessageEventHandler): Socket {
    const socket = new Socket(options);
    // `onMessage` is added only now, so that it is called after the listeners that the program added while it waited.
    return onMessage ? socket.once('connected', () => socket.on('message', onMessage)) : socket;
  }

  /**
   * One DTLS session. It emits `connected`, then each `message`, and last either `close` or `error`.
   *
   * Programs match the messages of two errors, so these keep the words of `node-dtls-client`. The `cause` of each is a
   * `DtlsError` that says what to check.
   *
   * | Message | When |
   * | --- | --- |
   * | `The DTLS handshake timed out` | No answer came in time. Many servers are also silent if the key is wrong. |
   * | `received fatal alert: NAME` | The server sent that alert, such as `bad_record_mac` or `unknown_psk_identity`. |
   *
   * The system's errors, such as `ENOTFOUND` and `EADDRINUSE`, are emitted as they are. Any other failure is a
   * `DtlsError`, and so is what `createSocket` and `send` throw.
   */
  export class Socket extends DtlsSocket {}

  /**
   * The options of {@link createSocket}. As in `node-dtls-client`, unknown options are ignored. That includes
   * `cipherSuites`, which many Hue programs pass in place of `ciphers`.
   */
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- An alias would have no members in the reference.
  export interface Options extends types.Options {}

  /** The callback of `send`. It gets an error, or `null` on success, and then the size of the datagram in bytes. */
  export type SendCallback = types.SendCallback;
  /** A listener for `message`. `rinfo` describes the datagram that brought the message. */
  export type MessageEventHandler = (message: Buffer, rinfo: RemoteInfo) => void;
  /** A listener for `error`. */
  export type ErrorEventHandler = (error: Error) => void;
  /** A listener for `close`. */
  export type CloseEventHandler = () => void;
  /** A listener that takes no arguments. The socket emits no `listening` event: wait for `connected`. */
  export type ListeningEventHandler = () => void;
}
