import { type Reader, readWhole } from '../codec/reader.js';
import { struct, vector16 } from '../codec/writer.js';
import { DtlsError } from '../errors.js';
import {
  alpn,
  CLIENT_CERTIFICATE_TYPE,
  connectionId,
  type ExtensionEntry,
  type Extensions,
  heartbeatMode,
  maxFragmentLength,
  readExtensions,
  recordSizeLimit,
  SERVER_CERTIFICATE_TYPE,
  serverName,
  supportedGroups,
  supportedVersions,
  useSrtp,
  writeExtensions,
} from '../handshake/extensions.js';
import { clientShares, offeredPsks, pskModes, retryCookie } from './extensions.js';

/** Unlike that of a hello, this block is never left out. */
export function readBlock(reader: Reader): Extensions {
  const [, block] = reader.spanned(() => reader.vector16());
  return readWhole(block, 'extensions', readExtensions);
}

/** The types that have their place in EncryptedExtensions (RFC 8446 §4.2). */
export const ENCRYPTED_TYPES = [
  serverName.type,
  maxFragmentLength.type,
  supportedGroups.type,
  useSrtp.type,
  heartbeatMode.type,
  alpn.type,
  CLIENT_CERTIFICATE_TYPE,
  SERVER_CERTIFICATE_TYPE,
  recordSizeLimit.type,
];

/** Those, and the ones that only the hellos have. */
const OF_HELLOS = [
  ...ENCRYPTED_TYPES,
  ...[offeredPsks, supportedVersions, retryCookie, pskModes, clientShares, connectionId].map(
    ({ type }) => type,
  ),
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
