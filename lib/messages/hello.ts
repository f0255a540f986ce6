import { EMPTY } from '../base/bytes.js';
import { readWhole } from '../codec/reader.js';
import { struct, uint16, vector16, vector8 } from '../codec/writer.js';
import { DTLS_1_0 } from '../record/record.js';
import { DTLS } from './dialect.js';
import { type ExtensionEntry, type Extensions, readExtensions, writeExtensions } from './extensions.js';

export const RANDOM_SIZE = 32;
export const NULL_COMPRESSION = 0;
const MAX_SESSION_ID = 32;

/** RFC 6347 §4.2.1. Extensions are a map when read, and a list when written. */
export interface ClientHello<Block = Extensions> {
  readonly version: number;
  readonly random: Uint8Array;
  readonly sessionId: Uint8Array;
  readonly cookie: Uint8Array;
  readonly suites: readonly number[];
  readonly compression: Uint8Array;
  readonly extensions: Block;
}

export function decodeClientHello(body: Uint8Array, { hasCookie } = DTLS): ClientHello {
  return readWhole(body, 'ClientHello', (reader) => ({
    version: reader.uint16(),
    random: reader.bytes(RANDOM_SIZE),
    sessionId: reader.vector8(0, MAX_SESSION_ID),
    cookie: hasCookie ? reader.vector8() : EMPTY,
    suites: reader.codePoints(),
    compression: reader.vector8(1),
    extensions: readExtensions(reader),
  }));
}

export function encodeClientHello(
  hello: ClientHello<readonly ExtensionEntry[]>,
  { hasCookie } = DTLS,
): Uint8Array {
  return struct(
    uint16(hello.version),
    hello.random,
    vector8(hello.sessionId),
    hasCookie ? vector8(hello.cookie) : EMPTY,
    vector16(hello.suites.map(uint16)),
    vector8(hello.compression),
    writeExtensions(hello.extensions),
  );
}

/** The fields that a client must repeat when it returns a cookie (RFC 6347 §4.2.1). */
export function repeatedParameters(hello: ClientHello): Uint8Array {
  return encodeClientHello({ ...hello, cookie: EMPTY, extensions: [] });
}

/** The version says nothing of what will be negotiated (RFC 6347 §4.2.1). */
export function decodeHelloVerifyRequest(body: Uint8Array): { version: number; cookie: Uint8Array } {
  return readWhole(body, 'HelloVerifyRequest', (reader) => ({
    version: reader.uint16(),
    cookie: reader.vector8(),
  }));
}

export function encodeHelloVerifyRequest(cookie: Uint8Array): Uint8Array {
  return struct(uint16(DTLS_1_0), vector8(cookie));
}

/** RFC 5246 §7.4.1.3. */
export interface ServerHello<Block = Extensions> {
  readonly version: number;
  readonly random: Uint8Array;
  readonly sessionId: Uint8Array;
  readonly suite: number;
  readonly compression: number;
  readonly extensions: Block;
}

export function decodeServerHello(body: Uint8Array): ServerHello {
  return readWhole(body, 'ServerHello', (reader) => ({
    version: reader.uint16(),
    random: reader.bytes(RANDOM_SIZE),
    sessionId: reader.vector8(0, MAX_SESSION_ID),
    suite: reader.uint16(),
    compression: reader.uint8(),
    extensions: readExtensions(reader),
  }));
}

export function encodeServerHello(hello: ServerHello<readonly ExtensionEntry[]>): Uint8Array {
  return struct(
    uint16(hello.version),
    hello.random,
    vector8(hello.sessionId),
    uint16(hello.suite),
    hello.compression,
    writeExtensions(hello.extensions),
  );
}
