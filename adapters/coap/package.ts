// The coap package supplies the objects that an application sees, its option converters and its parameters.
// None of its protocol code runs.
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import type { Packet } from 'coap-packet';
import { invalidOption } from '../common/errors.js';

/** RFC 7252 §4.8, as `updateTiming` leaves them. Times are in seconds. */
export interface Parameters {
  readonly ackTimeout: number;
  readonly ackRandomFactor: number;
  readonly maxRetransmit: number;
  readonly exchangeLifetime: number;
  readonly nonLifetime: number;
  readonly maxRTT: number;
  readonly maxMessageSize: number;
  readonly maxPayloadSize: number;
}

export interface IncomingMessage extends Readable {
  code: string;
  headers: object;
  payload: Buffer;
  options: readonly { readonly value: unknown }[];
}

export interface ObserveReadStream extends IncomingMessage {
  /** Applications set it for a device that does not number its notifications. */
  _disableFiltering: boolean;
  _lastMessageId: number;
}

interface MessageWriter extends Writable {
  statusCode: string | number;
  /** `code` overrides `statusCode`, unless it is empty. */
  code?: string | number;
  setOption(name: string, value: unknown): unknown;
}

export interface OutgoingMessage extends MessageWriter {
  /** All that has been written. */
  slice(): Buffer;
  writeHead(code: string | number, headers?: object): void;
}

export type ObserveWriteStream = MessageWriter;

type Reader<T> = new (packet: Packet, from: AddressInfo, to?: AddressInfo) => T;
type Writer<T> = new (request: Packet, send: (writer: T, packet: Packet) => void) => T;

export interface Coap {
  readonly parameters: Parameters;
  readonly IncomingMessage: Reader<IncomingMessage>;
  readonly ObserveReadStream: Reader<ObserveReadStream>;
  readonly OutgoingMessage: Writer<OutgoingMessage>;
  readonly ObserveWriteStream: Writer<ObserveWriteStream>;
}

const CLASSES = ['IncomingMessage', 'ObserveReadStream', 'OutgoingMessage', 'ObserveWriteStream'];

/** For each class of coap that the adapter is given: the name of that argument, and the members that it uses. */
const ARGUMENTS = {
  Server: { name: 'server', members: ['_options', 'listen', 'close'] },
  Agent: { name: 'Agent', members: ['_setObserveOption', 'abort', 'close'] },
};

type Kind = keyof typeof ARGUMENTS;

const byPrototype = new WeakMap<object, Coap>();

export const ignore = (): void => undefined;

function hasMembers(value: unknown, members: readonly string[]): value is Record<string, unknown> {
  return members.every((member) => member in Object(value));
}

/** Loaded on first use, so that this entry point can be imported where the optional dependency is missing. */
function installedCopy(): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- A bundler follows this call, and not the other.
    return typeof require === 'function' ? require('coap') : createRequire(import.meta.url)('coap');
  } catch (error) {
    if (hasMembers(error, ['code']) && error.code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

/**
 * A process may hold several copies of coap, and each has its own converters and parameters. A copy that was bundled
 * apart from this file cannot be found, and the installed copy stands in for it.
 */
function copyThatMade(kind: Kind, instance: object): unknown {
  const isMaker = (copy: unknown): boolean => {
    const base = hasMembers(copy, ['registerFormat', kind]) && copy[kind];
    return typeof base === 'function' && instance instanceof base;
  };
  const installed = installedCopy();
  if (isMaker(installed)) return installed;
  const loaded = Object.values(createRequire(import.meta.url).cache).map(
    (module): unknown => module?.exports,
  );
  const copy = loaded.find(isMaker) ?? installed;
  if (copy) return copy;
  throw invalidOption(
    ARGUMENTS[kind].name,
    'needs the coap package installed beside rxjs-dtls, or bundled with it',
  );
}

/** `maxMessageSize` came with 1.4.0. */
function isSupported(copy: unknown): copy is Coap {
  return hasMembers(copy, CLASSES) && hasMembers(copy.parameters, ['maxMessageSize']);
}

/** The copy of coap that a server or an agent comes from. Throws for any other object, and for an old release. */
export function packageOf(kind: Kind, instance: unknown): Coap {
  const { name, members } = ARGUMENTS[kind];
  if (hasMembers(instance, members)) {
    const prototype = Object.getPrototypeOf(instance) as object;
    const copy = byPrototype.get(prototype) ?? copyThatMade(kind, instance);
    if (isSupported(copy)) {
      byPrototype.set(prototype, copy);
      return copy;
    }
  }
  throw invalidOption(name, 'must come from the coap package, version 1.4, 1.5 or a later 1.x');
}

/** Whether the application has called `registerOption` for this option. coap does not expose that table. */
export function isRegistered(coap: Coap, name: string): boolean {
  const value = Buffer.alloc(0);
  try {
    const read = new coap.IncomingMessage(
      { options: [{ name, value }] },
      { address: '', family: '', port: 0 },
    );
    // A converter may return its Buffer unchanged. Then only writing a value that is no Buffer reveals it.
    if (read.options[0]?.value === value) new coap.OutgoingMessage({}, ignore).setOption(name, '');
    return true;
  } catch (error) {
    return !String(error).includes('Unknown string to Buffer converter');
  }
}
