import { checkInteger, checkKeys, invalidOption } from '../base/check.js';
import type { Filled } from './filled.js';

export interface Limits {
  /** Records. Default and least: 64. */
  readonly replayWindow?: number | undefined;
  /** Bytes of one handshake message. Default: 64 KiB. */
  readonly handshakeMessage?: number | undefined;
  /**
   * Bytes that one handshake buffers: three quarters for messages, one for early records. Default: 128 KiB, or twice
   * `handshakeMessage` if that is more.
   */
  readonly handshakeBuffer?: number | undefined;
  /** Certificates in the peer's chain. Default: 10. */
  readonly chainLength?: number | undefined;
  /** Bytes of messages that wait for a session's subscriber. Default: 256 KiB. */
  readonly unreadBytes?: number | undefined;
  /** Bytes that wait for new keys or a new address's proof. As many may wait for a slow peer. Default: 256 KiB. */
  readonly unsentBytes?: number | undefined;
  /** Records sent under one key. It can only lower the cipher's own limit. */
  readonly recordsPerKey?: number | undefined;
  /** Records that fail authentication under one key. It can only lower the cipher's own limit. */
  readonly forgeriesPerKey?: number | undefined;
}

export interface ServerLimits extends Limits {
  /** Handshakes under way. Default: 10,000. */
  readonly handshakes?: number | undefined;
  /** Peers, with or still without a session. Default: 200,000. */
  readonly sessions?: number | undefined;
  /** The same for one IP address. Default: no limit. */
  readonly perHost?: number | undefined;
  /** Bytes for all fragmented hellos that have no cookie yet. One may take a quarter. Default: 256 KiB. */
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

/** The shares of `limits.handshakeBuffer`. They are apart, so that forged records cannot starve the messages. */
export function bufferShares({ handshakeBuffer }: Filled<Limits>): { messages: number; records: number } {
  const records = Math.floor(handshakeBuffer / 4);
  return { messages: handshakeBuffer - records, records };
}

export const DEFAULT_LIMITS = readLimits(LIMITS);
