// RFC 7252 §3, on coap-packet.
import { generate, type Packet, parse } from 'coap-packet';
import { invalidOption } from '../common/errors.js';
import { canonicalName, isCacheKey, type NamedOption } from './option-rules.js';

export const MAX_TOKEN_SIZE = 8;
export const NO_BYTES: Buffer = Buffer.alloc(0);

const HEADER_SIZE = 4;
const VERSION = 1;
const TYPES = ['CON', 'NON', 'ACK', 'RST'] as const;

/** RFC 7252 §12.1.1 and RFC 8132, in the order of their codes from 0.01. */
const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'FETCH', 'PATCH', 'IPATCH'];

export const Code = {
  empty: '0.00',
  get: '0.01',
  fetch: '0.05',
  valid: '2.03',
  content: '2.05',
  continue: '2.31',
  badRequest: '4.00',
  badOption: '4.02',
  methodNotAllowed: '4.05',
  notAcceptable: '4.06',
  notFound: '4.04',
  incomplete: '4.08',
  tooLarge: '4.13',
  unsupportedFormat: '4.15',
  internalError: '5.00',
  unavailable: '5.03',
} as const;

/** The values of Observe in a request (RFC 7641 §2). */
export const Observe = { register: 0, deregister: 1 } as const;

/** A request or a response, apart from the message that carries it. */
export interface Content {
  readonly code: string;
  readonly token: Buffer;
  readonly options: readonly NamedOption[];
  readonly payload: Buffer;
}

export interface Header {
  readonly type: (typeof TYPES)[number];
  readonly id: number;
}

export type Message = Header & Content;

export const EMPTY: Content = { code: Code.empty, token: NO_BYTES, options: [], payload: NO_BYTES };

export const isRequest = ({ code }: Content): boolean => code.startsWith('0') && code !== Code.empty;
export const isResponse = ({ code }: Content): boolean => /^[2-5]/.test(code);
export const isSuccess = ({ code }: Content): boolean => code.startsWith('2');
export const isKnownMethod = ({ code }: Content): boolean => Number(code.slice(2)) <= METHODS.length;
/** A safe request changes nothing, so it may run again (RFC 7252 §5.1). */
export const isSafe = ({ code }: Content): boolean => code === Code.get || code === Code.fetch;

/** The options are copies, since coap converts their values in place. */
export function toPacket({ type, id, code, token, options, payload }: Message): Packet {
  return {
    code,
    confirmable: type === 'CON',
    reset: type === 'RST',
    ack: type === 'ACK',
    messageId: id,
    token,
    options: options.map((option) => ({ ...option })),
    payload,
  };
}

export const encode = (message: Message): Buffer => generate(toPacket(message), Infinity);

/** The size of the message that would carry it. */
export function sizeOf(content: Content): number {
  const { length } = content.payload;
  const withoutPayload = encode({ ...content, type: 'CON', id: 0, payload: NO_BYTES }).length;
  return withoutPayload + (length > 0 ? 1 + length : 0);
}

/** `undefined` for bytes that are no message of this version. */
export function headerOf(bytes: Buffer): Header | undefined {
  if (bytes.length < HEADER_SIZE || bytes.readUInt8(0) >> 6 !== VERSION) return undefined;
  const type = TYPES[(bytes.readUInt8(0) >> 4) & 3];
  return type && { type, id: bytes.readUInt16BE(2) };
}

/** `undefined` for a message format error. */
export function decode(header: Header, bytes: Buffer): Message | undefined {
  try {
    const { code, token, options, payload } = parse(bytes);
    const message = { ...header, code, token, options: options.map(readOption), payload };
    // coap-packet reads past a field that is cut short. A message has one encoding, so writing it again shows that.
    return token.length <= MAX_TOKEN_SIZE && encode(message).equals(bytes) ? message : undefined;
  } catch {
    return undefined;
  }
}

function readOption({ name, value }: { name: string | number; value: unknown }): NamedOption {
  const canonical = canonicalName(name);
  if (canonical === undefined) throw invalidOption(String(name), 'is no name or number of a CoAP option');
  if (!Buffer.isBuffer(value)) throw invalidOption(canonical, 'must have a Buffer for each of its values');
  return { name: canonical, value };
}

/** Takes what coap does: `GET`, `4.04` or 404. */
function readCode(code: unknown): string {
  const text = String(code);
  const method = METHODS.indexOf(text.toUpperCase());
  if (method >= 0) return `0.0${method + 1}`;
  const [, kind, detail] = /^([0-7])(?:\.|(?=\d\d))(\d\d?)$/.exec(text) ?? [];
  if (kind && detail && Number(detail) < 32) return `${kind}.${detail.padStart(2, '0')}`;
  throw invalidOption('code', `must be a CoAP method or response code, not "${text}"`);
}

/** What an application has written. Throws `invalid_option` if no message can carry it. */
export function contentOf({ code, options = [], payload = NO_BYTES }: Packet, token: Buffer): Content {
  return { code: readCode(code), token, options: options.map(readOption), payload };
}

export function optionOf({ options }: Content, name: string): Buffer | undefined {
  return options.find((option) => option.name === name)?.value;
}

/** RFC 7252 §3.2. */
export function uintOf(content: Content, name: string): number | undefined {
  return optionOf(content, name)?.reduce((sum, byte) => sum * 256 + byte, 0);
}

function uint(value: number): Buffer {
  const bytes: number[] = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return Buffer.from(bytes);
}

/** A copy with these options replaced. `undefined` removes one. */
export function withOptions<T extends Content>(
  content: T,
  changes: Readonly<Record<string, Buffer | number | undefined>>,
): T {
  const options = content.options.filter(({ name }) => !Object.hasOwn(changes, name));
  for (const [name, value] of Object.entries(changes)) {
    if (value !== undefined) options.push({ name, value: typeof value === 'number' ? uint(value) : value });
  }
  return { ...content, options };
}

/**
 * What the requests of one block-wise transfer have in common: the method, and the options that are not about a
 * single block. The token is no part of it, since a client may change that with each block.
 */
export function targetOf({ code, options }: Content): string {
  const shared = options.filter(({ name }) => isCacheKey(name) && !/^(Block[12]|Observe)$/.test(name));
  return [code, ...shared.map(({ name, value }) => `${name}=${value.toString('base64')}`)].join(' ');
}
