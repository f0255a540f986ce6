import { checkInteger, checkKeys, invalidOption } from '../base/check.js';
import type { Filled } from './filled.js';

/**
 * Bounds on what a peer can make a client or server hold, and on the use of a key. Three more bounds are
 * fixed: a ClientHello of 16 KiB, 100 extensions in a hello, and 2,000 ASN.1 elements in a certificate chain.
 */
export interface Limits {
  /** How many records late a record may arrive and still be accepted, from 64 to 65,536. Default: 64. */
  readonly replayWindow?: number | undefined;
  /**
   * The largest handshake message to accept, from 64 bytes to 16 MiB. It must fit in three quarters of
   * `handshakeBuffer`. Default: 64 KiB.
   */
  readonly handshakeMessage?: number | undefined;
  /**
   * The bytes that one handshake may buffer, from 1 KiB to 64 MiB. Three quarters are for its messages, and
   * one quarter for records that arrive before their keys. Default: 128 KiB, or twice `handshakeMessage` if
   * that is more.
   */
  readonly handshakeBuffer?: number | undefined;
  /** The most certificates that the peer may send, from 1 to 100. Default: 10. */
  readonly chainLength?: number | undefined;
  /**
   * The bytes of received messages that may wait for a session's subscriber, or for `resume()`, up to 1 GiB.
   * Each message counts 128 bytes more than its size. Default: 256 KiB.
   *
   * Past the limit, a peer on TCP or SCTP is made to wait. On other links, further messages are dropped and
   * counted as `unread`.
   */
  readonly unreadBytes?: number | undefined;
  /**
   * The bytes of messages that may wait for a renegotiation to end, or for a new address to be proven, up to
   * 1 GiB. On TCP and SCTP, as many again may wait in the link for a slow peer. Default: 256 KiB.
   */
  readonly unsentBytes?: number | undefined;
  /**
   * The most records to send under one key: 64 or more. It can only lower the cipher's own limit, which is
   * the default. `docs/reference/sessions.md` has those limits, and says what happens at them.
   */
  readonly recordsPerKey?: number | undefined;
  /**
   * The most records that may fail authentication under one key: 1 or more. It can only lower the cipher's
   * own limit, which is the default.
   */
  readonly forgeriesPerKey?: number | undefined;
}

/** A server's bounds: those of each session, and those on all its peers together. */
export interface ServerLimits extends Limits {
  /** The most handshakes under way at once. A further handshake fails with `server_full`. Default: 10,000. */
  readonly handshakes?: number | undefined;
  /**
   * The most peers at once, counting those still in their handshake. A further handshake fails with
   * `server_full`. Default: 200,000.
   */
  readonly sessions?: number | undefined;
  /** Like `sessions`, for the peers at one IP address. Default: no limit. */
  readonly perHost?: number | undefined;
  /**
   * The bytes for all fragmented ClientHellos whose address no cookie has proven yet, up to 1 GiB. One hello
   * may take a quarter. Default: 256 KiB.
   */
  readonly helloFragments?: number | undefined;
}

export const KIB = 1024;

export type Ranges<L> = {
  readonly [Name in keyof L]-?: readonly [fallback: number, min: number, max: number];
};

export const LIMITS: Ranges<Limits> = {
  replayWindow: [64, 64, 2 ** 16],
  handshakeMessage: [64 * KIB, 64, 2 ** 24],
  handshakeBuffer: [128 * KIB, KIB, 2 ** 26],
  chainLength: [10, 1, 100],
  unreadBytes: [256 * KIB, 0, 2 ** 30],
  unsentBytes: [256 * KIB, 0, 2 ** 30],
  recordsPerKey: [Infinity, 64, Infinity],
  forgeriesPerKey: [Infinity, 1, Infinity],
};

export function readLimits<L extends Limits>(ranges: Ranges<L>, given = {} as L): Filled<L> {
  const names = Object.keys(ranges) as (keyof L & string)[];
  checkKeys('limits', given, names);
  const entries = names.map((name) => {
    const [fallback, min, max] = ranges[name];
    return [name, checkInteger(`limits.${name}`, given[name] ?? fallback, min, max)];
  });
  const limits = Object.fromEntries(entries) as Filled<Limits>;
  const handshakeMessage = given.handshakeMessage ?? 0;
  const handshakeBuffer = given.handshakeBuffer ?? Math.max(limits.handshakeBuffer, 2 * handshakeMessage);
  if (4 * handshakeMessage > 3 * handshakeBuffer) {
    throw invalidOption('limits.handshakeMessage', 'must fit in three quarters of handshakeBuffer');
  }
  return { ...limits, handshakeBuffer } as Filled<L>;
}

/** Splits `limits.handshakeBuffer` into separate shares, so that forged records cannot take the room of messages. */
export function bufferShares({ handshakeBuffer }: Filled<Limits>): { messages: number; records: number } {
  const records = Math.floor(handshakeBuffer / 4);
  return { messages: handshakeBuffer - records, records };
}

export const DEFAULT_LIMITS = readLimits(LIMITS);
