import type { RemoteInfo, SocketOptions } from 'node:dgram';
import type { SuiteName } from './suites.js';

/** Options with other names are ignored, since programs pass some that never had an effect. */
export interface Options {
  type: 'udp4' | 'udp6';
  /** The server's name or IP address. */
  address: string;
  port: number;
  /** Keys by identity, of which the first is used. In a string, each character is one byte. */
  psk: Record<string, string | Buffer>;
  /** The deadline of the handshake, in milliseconds. Anything less than 100 counts as 100. Default: 1,000. */
  timeout?: number;
  /** The suites to offer, best first. Those that this library lacks are left out, with a warning. */
  ciphers?: SuiteName[];
  /** The port to send from. Default: a free one. */
  listenPort?: number;
  /** As in `dgram.createSocket`. */
  reuseAddr?: boolean;
  /** Aborting it closes the socket. */
  signal?: AbortSignal;
  /** Takes the place of `dns.lookup`. */
  lookup?: SocketOptions['lookup'];
  /** Has no effect: a server may always use a record number twice before its records are encrypted. */
  compat?: { resetAntiReplayWindowBeforeServerHello?: boolean };
}

/** `rinfo` describes the datagram that brought the message. */
export type MessageEventHandler = (message: Buffer, rinfo: RemoteInfo) => void;

/**
 * `bytes` is the size of the datagram. `error` is `null` on success, which the type leaves out so that a callback
 * that is declared with `error: Error` compiles.
 */
export type SendCallback = (error: Error, bytes: number) => void;
