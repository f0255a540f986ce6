import { DtlsError } from '../base/errors.js';
import { type Reader, readWhole } from '../codec/reader.js';
import { type Field, struct, uint16, uint32, vector16, vector8 } from '../codec/writer.js';
import {
  alpn,
  CLIENT_CERTIFICATE_TYPE,
  codePoint,
  connectionId,
  type Extension,
  type ExtensionEntry,
  type Extensions,
  heartbeatMode,
  maxFragmentLength,
  readExtensions,
  recordSizeLimit,
  returnRoutability,
  SERVER_CERTIFICATE_TYPE,
  serverNameAck,
  supportedGroups,
  supportedVersions,
  useSrtp,
  writeExtensions,
} from '../messages/extensions.js';

/** RFC 8446 §4.2.2. */
export const retryCookie: Extension<Uint8Array> = {
  type: 44,
  name: 'cookie',
  read: (reader) => reader.vector16(1),
  write: (cookie) => vector16(cookie),
};

export interface KeyShareEntry {
  readonly group: number;
  readonly publicKey: Uint8Array;
}

const readShare = (reader: Reader): KeyShareEntry => ({
  group: reader.uint16(),
  publicKey: reader.vector16(1),
});
const writeShare = ({ group, publicKey }: KeyShareEntry): Field => [uint16(group), vector16(publicKey)];

/** key_share (RFC 8446 §4.2.8) has three forms: for a ClientHello, a ServerHello and a HelloRetryRequest. */
export const clientShares: Extension<readonly KeyShareEntry[]> = {
  type: 51,
  name: 'key_share',
  read: (reader) => reader.list(reader.vector16(), readShare),
  write: (shares) => vector16(shares.map(writeShare)),
};
export const serverShare: Extension<KeyShareEntry> = {
  type: 51,
  name: 'key_share',
  read: readShare,
  write: writeShare,
};
export const selectedGroup = codePoint(51, 'key_share');

export const PSK_KE = 0;
export const PSK_DHE_KE = 1;

/** RFC 8446 §4.2.9. */
export const pskModes: Extension<readonly number[]> = {
  type: 45,
  name: 'psk_key_exchange_modes',
  read: (reader) => [...reader.vector8(1)],
  write: (modes) => vector8(modes),
};

/** RFC 8446 §4.2.10. */
export const EARLY_DATA = 42;

export interface OfferedPsks {
  readonly identities: readonly { readonly identity: Uint8Array; readonly age: number }[];
  readonly binders: readonly Uint8Array[];
}

/** This is separate from `offeredPsks`, so that a page's bundle lacks the decoder, which only a server needs. */
export const writePsks = ({ identities, binders }: OfferedPsks): Field => [
  vector16(identities.map(({ identity, age }) => [vector16(identity), uint32(age)])),
  vector16(binders.map((binder) => vector8(binder))),
];

/** RFC 8446 §4.2.11. */
export const offeredPsks: Extension<OfferedPsks> = {
  type: 41,
  name: 'pre_shared_key',
  read: (reader) => ({
    identities: reader.list(reader.vector16(7), (item) => ({
      identity: item.vector16(1),
      age: item.uint32(),
    })),
    binders: reader.list(reader.vector16(33), (item) => item.vector8(32)),
  }),
  write: writePsks,
};
export const selectedPsk = codePoint(41, 'pre_shared_key');

/** The part of `transcript`, which ends with a ClientHello, that its binders are made from. */
export function beforeBinders(transcript: Uint8Array, binders: readonly Uint8Array[]): Uint8Array {
  return transcript.subarray(0, -binders.reduce((size, { length }) => size + 1 + length, 2));
}

/** Reads a block of extensions. Unlike the block of a hello, it may not be left out. */
export function readBlock(reader: Reader): Extensions {
  const [, block] = reader.spanned(() => reader.vector16());
  return readWhole(block, 'extensions', readExtensions);
}

/** The types that have their place in EncryptedExtensions (RFC 8446 §4.2). */
export const ENCRYPTED_TYPES = [
  serverNameAck.type,
  maxFragmentLength.type,
  supportedGroups.type,
  useSrtp.type,
  heartbeatMode.type,
  alpn.type,
  CLIENT_CERTIFICATE_TYPE,
  SERVER_CERTIFICATE_TYPE,
  recordSizeLimit.type,
];

/** The types of EncryptedExtensions, and the types that only the hellos have. */
const OF_HELLOS = [
  ...ENCRYPTED_TYPES,
  ...[
    selectedPsk,
    supportedVersions,
    retryCookie,
    pskModes,
    clientShares,
    connectionId,
    returnRoutability,
  ].map(({ type }) => type),
];

export function misplaced(type: number): DtlsError {
  return new DtlsError('illegal_parameter', `The server sent extension ${type} in the wrong message.`);
}

/** The block of a CertificateRequest or a NewSessionTicket, where unknown extensions are passed over. */
export function readOpenBlock(reader: Reader): Extensions {
  const extensions = readBlock(reader);
  const type = OF_HELLOS.find((one) => extensions.has(one));
  if (type !== undefined) throw misplaced(type);
  return extensions;
}

export function encodeBlock(entries: readonly ExtensionEntry[]): Uint8Array {
  return struct(entries.length === 0 ? vector16() : writeExtensions(entries));
}
