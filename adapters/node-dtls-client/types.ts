import type { SocketOptions } from 'node:dgram';
import type { SuiteName } from './suites.js';

/** Published as `dtls.Options`. */
export interface Options {
  /** Whether the socket is for IPv4 or IPv6. */
  type: 'udp4' | 'udp6';
  /** The server's name or IP address. A name is looked up once, and the look-up has a `timeout` of its own. */
  address: string;
  /** The server's port. */
  port: number;
  /** Pre-shared keys by identity, of which the first is used. In a string, each character is one byte. */
  psk: Record<string, string | Buffer>;
  /**
   * The deadline of the handshake, in milliseconds. Anything less than 100 counts as 100. Default: 1,000.
   *
   * An unanswered flight is sent again after a tenth of `timeout`, but not within 100 ms. With a `timeout` above 10 s,
   * the wait starts at 1 s and doubles up to that tenth.
   */
  timeout?: number;
  /**
   * The IANA names of the suites to offer, best first. Each name below follows `TLS_PSK_WITH_`.
   *
   * | Suite | Offered |
   * | --- | --- |
   * | `AES_128_GCM_SHA256` (Hue) | By default |
   * | `AES_256_GCM_SHA384` | By default |
   * | `AES_128_CCM` | By default |
   * | `AES_128_CCM_8` (Trådfri, CoAP) | By default |
   * | `AES_128_CBC_SHA256` | Only if named |
   * | `AES_256_CCM_8` | Only if named |
   *
   * Any other name is left out, with a process warning named `DtlsWarning`, and no suite takes its place. If no name is
   * left, `createSocket` throws.
   */
  ciphers?: SuiteName[];
  /** The port to send from. Default: a free port. */
  listenPort?: number;
  /** As in `dgram.createSocket`, whose other options have their effect too. */
  reuseAddr?: boolean;
  /** Closes the socket when it is aborted. */
  signal?: AbortSignal;
  /** Takes the place of `dns.lookup`. */
  lookup?: SocketOptions['lookup'];
  /** Has no effect, because the record number that a Trådfri gateway uses twice is always accepted. */
  compat?: { resetAntiReplayWindowBeforeServerHello?: boolean };
}

/** The type leaves out the `null` of a success, so that a callback that is declared with `error: Error` compiles. */
export type SendCallback = (error: Error, bytes: number) => void;
