// Between what the user gives and gets, and the content of a message.
import { isUint8Array } from 'node:util/types';
import { invalidOption } from '../../common/errors.js';
import { type Content, contentOf, isSuccess, NO_BYTES, uintOf, withOptions } from '../message.js';
import type { NamedOption } from '../option-rules.js';
import type { CoapFormat, CoapRequestOptions, CoapResponse } from './types.js';

/** RFC 7252 §12.3 and RFC 8949 §9.4. */
const FORMATS: readonly (readonly [CoapFormat, number])[] = [
  ['text/plain', 0],
  ['application/link-format', 40],
  ['application/xml', 41],
  ['application/octet-stream', 42],
  ['application/json', 50],
  ['application/cbor', 60],
];

function readFormat(option: string, format: CoapFormat | undefined): number | undefined {
  if (format === undefined) return undefined;
  const number = FORMATS.find(([name]) => name === format)?.[1] ?? format;
  if (typeof number === 'number' && number === (number & 0xffff)) return number;
  const names = FORMATS.map(([name]) => name).join(', ');
  throw invalidOption(option, `must be a number from 0 to 65535, or one of ${names}`);
}

/** A request without its token. `methods` are those that the caller allows. */
export function requestOf(
  resource: NamedOption[],
  given: Pick<CoapRequestOptions, 'method' | 'payload' | 'format' | 'accept'>,
  methods: readonly string[],
): Content {
  const { method = 'GET', payload = NO_BYTES, format, accept } = given;
  if (!methods.includes(method)) throw invalidOption('method', `must be one of ${methods.join(', ')}`);
  if (typeof payload !== 'string' && !isUint8Array(payload)) {
    throw invalidOption('payload', 'must be a Uint8Array or a string');
  }
  if (payload.length > 0 && (method === 'GET' || method === 'DELETE')) {
    throw invalidOption('payload', `needs a "method" that takes one, which ${method} does not`);
  }
  const request = contentOf({ code: method, options: resource, payload: Buffer.from(payload) }, NO_BYTES);
  return withOptions(request, {
    'Content-Format': readFormat('format', format),
    Accept: readFormat('accept', accept),
  });
}

export function responseOf(response: Content): CoapResponse {
  const { code, payload, options } = response;
  const number = uintOf(response, 'Content-Format');
  const format = FORMATS.find((entry) => entry[1] === number)?.[0] ?? number;
  return { code, ok: isSuccess(response), payload, text: payload.toString(), format, options };
}
