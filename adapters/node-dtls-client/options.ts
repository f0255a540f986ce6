import type { SocketOptions } from 'node:dgram';
import type { ClientOptions, Psk, Retransmission } from '../../index.js';
import { invalidOption } from '../common/errors.js';
import { readSuites } from './suites.js';
import type { Options } from './types.js';

const DEFAULT_TIMEOUT = 1000;
const MIN_TIMEOUT = 100;
/** The longest that a timer can wait. */
const MAX_TIMEOUT = 2 ** 31 - 1;

/** How many waits for an answer fit into the timeout. */
const WAITS = 10;
const MIN_WAIT = 100;
/** RFC 6347 §4.2.4.1. */
const MAX_FIRST_WAIT = 1000;
/** More than fit into any timeout, so that only the timeout gives up. */
const RETRANSMISSIONS = 100;

/** What a program in plain JavaScript may pass. */
type Given = Partial<Record<keyof Options, unknown>>;

export interface Settings {
  readonly address: string;
  readonly port: number;
  /** 0 for any. */
  readonly listenPort: number;
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
  /** All of the program's options, so that those of `dgram.createSocket` have their effect. */
  readonly dgram: SocketOptions;
  readonly client: ClientOptions;
}

/** Checks a program's options, and translates them. */
export function readOptions(options: Options): Settings {
  const given = options as Given | null;
  if (typeof given !== 'object' || given === null) throw invalidOption('options', 'must be an object');
  const { type, address, lookup, signal } = given;
  if (type !== 'udp4' && type !== 'udp6') throw invalidOption('type', 'must be "udp4" or "udp6"');
  if (typeof address !== 'string' || !address) {
    throw invalidOption('address', 'must be a name or an IP address');
  }
  if (lookup !== undefined && typeof lookup !== 'function') {
    throw invalidOption('lookup', 'must be a function');
  }
  if (signal !== undefined && !isSignal(signal)) throw invalidOption('signal', 'must be an AbortSignal');
  const timeout = readTimeout(given.timeout);
  return {
    address,
    port: readPort('port', given.port, 1),
    listenPort: readPort('listenPort', given.listenPort ?? 0, 0),
    timeout,
    signal,
    dgram: options,
    client: {
      psk: readPsk(given.psk),
      ciphers: readSuites(given.ciphers),
      handshakeTimeout: timeout,
      retransmission: retransmissionWithin(timeout),
      // These keep the hello small, for the small servers that such programs talk to.
      protocol: '1.2',
      heartbeat: false,
      resumption: false,
    },
  };
}

/** Not by `instanceof`, since a signal may come from a polyfill or from another realm. */
function isSignal(value: unknown): value is AbortSignal {
  return typeof value === 'object' && value !== null && 'aborted' in value && 'addEventListener' in value;
}

function readPort(name: string, port: unknown, lowest: number): number {
  if (typeof port === 'number' && Number.isInteger(port) && port >= lowest && port <= 0xffff) return port;
  throw invalidOption(name, `must be an integer from ${lowest} to 65535`);
}

/** Programs also pass 0 for the default, and digits that they have read from the environment. */
function readTimeout(given: unknown): number {
  const timeout = given ? Number(given) : DEFAULT_TIMEOUT;
  if (Number.isNaN(timeout)) throw invalidOption('timeout', 'must be a number of milliseconds');
  return Math.min(Math.max(timeout, MIN_TIMEOUT), MAX_TIMEOUT);
}

/** The usual first wait of 1 s would use up the default timeout, and waits that double would leave few tries. */
function retransmissionWithin(timeout: number): Retransmission {
  const max = Math.max(Math.ceil(timeout / WAITS), MIN_WAIT);
  return { initial: Math.min(max, MAX_FIRST_WAIT), max, limit: RETRANSMISSIONS };
}

function readPsk(keys: unknown): Psk {
  const first: [string, unknown] | undefined =
    typeof keys === 'object' ? Object.entries(keys ?? {})[0] : undefined;
  if (!first) throw invalidOption('psk', 'must be an object with an identity and its key');
  const [identity, value] = first;
  const key = bytesOf(value);
  if (!key?.length) throw invalidOption('psk', 'must have a key that is a Buffer or a string, and not empty');
  return { identity: Buffer.from(identity, 'latin1'), key };
}

/** Takes whatever `Buffer.from` does. Its error is not passed on, since that would quote the key. */
function bytesOf(key: unknown): Buffer | undefined {
  try {
    return typeof key === 'string' ? Buffer.from(key, 'latin1') : Buffer.from(key as Uint8Array);
  } catch {
    return undefined;
  }
}
