import type * as types from './node-dtls-client/types.js';
import { DtlsSocket } from './node-dtls-client/socket.js';

/** The API of the `node-dtls-client` package: DTLS 1.2 with a pre-shared key, as an `EventEmitter`. */
// eslint-disable-next-line @typescript-eslint/no-namespace -- Programs take both values and types from `dtls`.
export namespace dtls {
  /**
   * Opens a UDP socket and shakes hands over it. Throws `invalid_option` if an option is wrong.
   *
   * @example
   * const socket = dtls.createSocket({ type: 'udp4', address, port: 5684, psk: { 'sensor-7': key } });
   * socket.on('connected', () => socket.send(Buffer.from('hello'))).on('error', console.error);
   */
  export function createSocket(options: Options, onMessage?: MessageEventHandler): Socket {
    const socket = new Socket(options);
    // Added this late, it is called after the listeners that the program adds while it waits.
    return onMessage ? socket.once('connected', () => socket.on('message', onMessage)) : socket;
  }

  export const Socket: typeof DtlsSocket = DtlsSocket;
  export type Socket = DtlsSocket;
  export type Options = types.Options;
  export type SendCallback = types.SendCallback;
  export type MessageEventHandler = types.MessageEventHandler;
  export type ErrorEventHandler = (error: Error) => void;
  export type CloseEventHandler = () => void;
  export type ListeningEventHandler = () => void;
}
