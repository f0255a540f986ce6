import { checkInteger, checkKeys } from '../check.js';

export interface Limits {
  /** Records. Default and least: 64. */
  readonly replayWindow: number;
  /** Bytes of one handshake message. Default: 64 KiB. */
  readonly handshakeMessage: number;
  /** Bytes that one handshake buffers: three quarters for messages, one for early records. Default: 128 KiB. */
  readonly handshakeBuffer: number;
  /** Certificates in the peer's chain. Default: 10. */
  readonly chainLength: number;
  /** Bytes of messages that wait for a session's subscriber. Default: 256 KiB. */
  readonly unreadBytes: number;
  /** Bytes that wait for a renegotiation or a new address's proof, and again for a slow peer. Default: 256 KiB. */
  readonly unsentBytes: number;
  /** Records sent under one key. It can only lower the cipher's own limit. */
  readonly recordsPerKey: number;
  /** Records that fail authentication under one key. It can only lower the cipher's own limit. */
  readonly forgeriesPerKey: number;
}

export interface ServerLimits extends Limits {
  /** Handshakes under way. Default: 10,000. */
  readonly handshakes: number;
  /** Peers, with or still without a session. Default: 200,000. */
  readonly sessions: number;
  /** The same for one IP address. Default: no limit. */
  readonly perHost: number;
  /** Bytes for all fragmented hellos that have no cookie yet. One may take a quarter. Default: 256 KiB. */
  readonly helloFragments: number;
}
const KIB = 1024;

export type Ranges<L> = { readonly [Name in keyof L]: readonly [fallback: number, min: number, max: number] };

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

export const SERVER_LIMITS: Ranges<ServerLimits> = {
  ...LIMITS,
  handshakes: [10_000, 1, Infinity],
  sessions: [200_000, 1, Infinity],
  perHost: [Infinity, 1, Infinity],
  helloFragments: [256 * KIB, 0, 2 ** 30],
};

export function readLimits<L>(ranges: Ranges<L>, given: Partial<L> = {}): L {
  const names = Object.keys(ranges) as (keyof L & string)[];
  checkKeys('limits', given, names);
  const entries = names.map((name) => {
    const [fallback, min, max] = ranges[name];
    return [name, checkInteger(`limits.${name}`, given[name] ?? fallback, min, max)];
  });
  return Object.fromEntries(entries) as L;
}

/** The shares of `limits.handshakeBuffer`. They are apart, so that forged records cannot starve the messages. */
export function bufferShares({ handshakeBuffer }: Limits): { messages: number; records: number } {
  const records = Math.floor(handshakeBuffer / 4);
  return { messages: handshakeBuffer - records, records };
}

export const DEFAULT_LIMITS = readLimits(LIMITS);
