import { EMPTY, utf8Text, utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { type Reader, readWhole } from '../codec/reader.js';
import { type Field, uint16, vector16, vector8 } from '../codec/writer.js';

/** The extensions of a hello: their data by type. */
export type Extensions = ReadonlyMap<number, Uint8Array>;

/** One extension's codec. */
export interface Extension<T> {
  readonly type: number;
  readonly name: string;
  read(reader: Reader): T;
  write(value: T): Field;
}

export function findExtension<T>(extensions: Extensions, extension: Extension<T>): T | undefined {
  const data = extensions.get(extension.type);
  return data && readWhole(data, `${extension.name} extension`, (reader) => extension.read(reader));
}

export type ExtensionEntry = readonly [type: number, data: Field];

/** The entry for `value`, or none for `undefined`: spread it into a hello's list. */
export function include<T>(
  extension: Pick<Extension<T>, 'type' | 'write'>,
  value: T | undefined,
): ExtensionEntry[] {
  return value === undefined ? [] : [[extension.type, extension.write(value)]];
}

/** A server may only answer what the client has asked (RFC 5246 §7.4.1.4, RFC 8446 §4.2). */
export function expectAsked(asked: readonly ExtensionEntry[], type: number): void {
  if (asked.some(([one]) => one === type)) return;
  throw new DtlsError('unsupported_extension', `The server sent extension ${type}, which was not asked for.`);
}

/** Browsers send about twenty. */
const MAX_EXTENSIONS = 100;

/** The block is optional, and no type may come twice (RFC 5246 §7.4.1.4). */
export function readExtensions(reader: Reader): Extensions {
  if (reader.remaining === 0) return new Map();
  const entries = reader.list(reader.vector16(), (item, index) => {
    if (index < MAX_EXTENSIONS) return [item.uint16(), item.vector16()] as const;
    throw new DtlsError('limit_exceeded', `The peer's hello has more than ${MAX_EXTENSIONS} extensions.`);
  });
  const extensions = new Map(entries);
  if (extensions.size < entries.length) {
    throw new DtlsError('illegal_parameter', 'The peer repeated an extension.');
  }
  return extensions;
}

export function writeExtensions(entries: readonly ExtensionEntry[]): Field {
  return entries.length === 0
    ? EMPTY
    : vector16(entries.map(([type, data]) => [uint16(type), vector16(data)]));
}

function flag(type: number, name: string): Extension<true> {
  return { type, name, read: () => true, write: () => EMPTY };
}

export function codePoint(type: number, name: string): Extension<number> {
  return { type, name, read: (reader) => reader.uint16(), write: uint16 };
}

/** The RFCs allow no empty list, but its meaning is plain: the peer has none of these. */
function codePointList(type: number, name: string): Extension<readonly number[]> {
  return {
    type,
    name,
    read: (reader) => reader.list(reader.vector16(), (item) => item.uint16()),
    write: (ids) => vector16(ids.map(uint16)),
  };
}

const HOST_NAME = 0;

/** RFC 6066 §3, from a server. */
export const serverNameAck = flag(0, 'server_name');

/** This is separate from `serverName`, so that a page's bundle lacks the decoder, which only a server needs. */
export const writeServerName = (name = ''): Field => vector16(HOST_NAME, vector16(utf8ToBytes(name)));

/**
 * RFC 6066 §3, from a client. The name is read in lower case. Text that is empty or has a space names no host. Zephyr
 * sends empty text when its application sets no name, and a device that expects a certificate's common name may send
 * text with a space.
 */
export const serverName: Extension<string | undefined> = {
  type: 0,
  name: 'server_name',
  read(reader) {
    if (reader.remaining === 0) return undefined;
    const names = reader.list(reader.vector16(), (item) => ({ type: item.uint8(), name: item.vector16() }));
    const [host, second] = names.filter(({ type }) => type === HOST_NAME);
    if (host === undefined) return undefined;
    const text = utf8Text(host.name);
    if (second !== undefined || text === undefined || !/^[\x20-\x7e]{0,255}$/.test(text)) {
      throw new DtlsError('illegal_parameter', "The client's server_name is not one host name in ASCII.");
    }
    return text === '' || text.includes(' ') ? undefined : text.toLowerCase();
  },
  write: writeServerName,
};

export const FRAGMENT_LENGTHS = [2 ** 9, 2 ** 10, 2 ** 11, 2 ** 12];

/** RFC 6066 §4, in bytes. */
export const maxFragmentLength: Extension<number> = {
  type: 1,
  name: 'max_fragment_length',
  read(reader) {
    const length = FRAGMENT_LENGTHS[reader.uint8() - 1];
    if (length === undefined) {
      throw new DtlsError('illegal_parameter', 'The peer sent an unknown max_fragment_length.');
    }
    return length;
  },
  write: (length) => FRAGMENT_LENGTHS.indexOf(length) + 1,
};

/** RFC 8422 §5.1.1. */
export const supportedGroups = codePointList(10, 'supported_groups');

const UNCOMPRESSED = 0;

/** RFC 8422 §5.1.2. The value is whether the list holds the uncompressed format, the only one allowed. */
export const pointFormats: Extension<boolean> = {
  type: 11,
  name: 'ec_point_formats',
  read: (reader) => reader.vector8().includes(UNCOMPRESSED),
  write: () => vector8(UNCOMPRESSED),
};

/** RFC 5246 §7.4.1.4.1. */
export const signatureAlgorithms = codePointList(13, 'signature_algorithms');

/** RFC 5764 §4.1.1. */
export const useSrtp: Extension<{ readonly profiles: readonly number[]; readonly mki: Uint8Array }> = {
  type: 14,
  name: 'use_srtp',
  read: (reader) => ({ profiles: reader.codePoints(), mki: reader.vector8() }),
  write: ({ profiles, mki }) => [vector16(profiles.map(uint16)), vector8(mki)],
};

const PEER_ALLOWED_TO_SEND = 1;
const PEER_NOT_ALLOWED_TO_SEND = 2;

/** RFC 6520 §2. The value is whether its sender answers requests. */
export const heartbeatMode: Extension<boolean> = {
  type: 15,
  name: 'heartbeat',
  read(reader) {
    const mode = reader.uint8();
    if (mode === PEER_ALLOWED_TO_SEND || mode === PEER_NOT_ALLOWED_TO_SEND) {
      return mode === PEER_ALLOWED_TO_SEND;
    }
    throw new DtlsError('illegal_parameter', `The peer sent the unknown heartbeat mode ${mode}.`);
  },
  write: (answers) => (answers ? PEER_ALLOWED_TO_SEND : PEER_NOT_ALLOWED_TO_SEND),
};

/** RFC 7301 §3.1. A name that is not UTF-8 reads as the empty string, which matches no protocol of ours. */
export const alpn: Extension<readonly string[]> = {
  type: 16,
  name: 'application_layer_protocol_negotiation',
  read: (reader) => reader.list(reader.vector16(2), (item) => utf8Text(item.vector8(1)) ?? ''),
  write: (names) => vector16(names.map((name) => vector8(utf8ToBytes(name)))),
};

/** RFC 7250 §3. Their codecs are apart, since a page with only a PSK has no use for them. */
export const CLIENT_CERTIFICATE_TYPE = 19;
export const SERVER_CERTIFICATE_TYPE = 20;

/** RFC 7366 §2. */
export const encryptThenMac = flag(22, 'encrypt_then_mac');

/** RFC 7627 §5.1. */
export const extendedMasterSecret = flag(23, 'extended_master_secret');

export const MIN_RECORD_SIZE_LIMIT = 64;

/** RFC 8449 §4. */
export const recordSizeLimit: Extension<number> = {
  type: 28,
  name: 'record_size_limit',
  read(reader) {
    const limit = reader.uint16();
    if (limit >= MIN_RECORD_SIZE_LIMIT) return limit;
    throw new DtlsError(
      'illegal_parameter',
      `The peer's record_size_limit of ${limit} is below ${MIN_RECORD_SIZE_LIMIT}.`,
    );
  },
  write: uint16,
};

/** RFC 5077 §3.2, from a client. It is empty if the client has no ticket yet. */
export const sessionTicket: Extension<Uint8Array> = {
  type: 35,
  name: 'session_ticket',
  read: (reader) => reader.bytes(reader.remaining),
  write: (ticket) => ticket,
};

/** RFC 5077 §3.2, from a server. */
export const sessionTicketAck = flag(sessionTicket.type, sessionTicket.name);

/** RFC 8446 §4.2.1, from a client. */
export const supportedVersions: Extension<readonly number[]> = {
  type: 43,
  name: 'supported_versions',
  read: (reader) => reader.list(reader.vector8(2), (item) => item.uint16()),
  write: (versions) => vector8(versions.map(uint16)),
};
export const selectedVersion = codePoint(43, 'supported_versions');

/** RFC 9146 §3. The value is the ID that its sender wants on the records sent to it. */
export const connectionId: Extension<Uint8Array> = {
  type: 54,
  name: 'connection_id',
  read: (reader) => reader.vector8(),
  write: (id) => vector8(id),
};

/** RFC 9853. */
export const returnRoutability = flag(61, 'rrc');

/** RFC 5746 §3.2. */
export const renegotiationInfo: Extension<Uint8Array> = {
  type: 0xff01,
  name: 'renegotiation_info',
  read: (reader) => reader.vector8(),
  write: (verifyData) => vector8(verifyData),
};

/** draft-balfanz-tls-obc-00 §3.1. */
export const obCert = flag(0xff0f, 'ob_cert');
