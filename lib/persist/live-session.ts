import type { Address } from '../base/address.js';
import { copyBytes, utf8Text, utf8ToBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Reader } from '../codec/reader.js';
import { type Field, uint16, uint32, uint48, vector16, vector24, vector8 } from '../codec/writer.js';
import type { Negotiated } from '../messages/negotiated.js';
import { decodeSession, encodeSession, type SavedSession } from './saved-session.js';

/** What one version needs to go on with a session. */
export interface SessionSnapshot {
  /** The session's version, suite and peer, and the secret that its exporter derives from. */
  readonly saved: SavedSession;
  /** The remaining state, in an order that each version defines. */
  readonly fields: readonly Uint8Array[];
}

/** A session between two servers. */
export interface LiveSession extends SessionSnapshot {
  readonly address: Address;
  readonly negotiated: Negotiated;
  /** The session's own idle period, or `undefined` if it uses the server's. */
  readonly idle: number | undefined;
  /** The message_seq of the last message that came from the peer. */
  readonly finished: number;
  /** `sequence` is the lowest record number that is still accepted, so no record is delivered on both servers. */
  readonly read: { readonly epoch: number; readonly sequence: number; readonly forgeries: number };
  /** `sequence` is the first record number that the previous server will never use. */
  readonly write: { readonly epoch: number; readonly sequence: number };
}

const writeText = (text = ''): Field => vector16(utf8ToBytes(text));
const readText = (reader: Reader): string | undefined => utf8Text(reader.vector16()) || undefined;
const readFlag = (reader: Reader): boolean => reader.uint8() === 1;

const NEVER_IDLE = 0xffff_ffff;

function readIdle(reader: Reader): number | undefined {
  const idle = reader.uint32();
  return idle === NEVER_IDLE ? Infinity : idle || undefined;
}

function writeNegotiated(negotiated: Negotiated): Field {
  const {
    protocol,
    cipher,
    group,
    servername,
    alpn,
    srtp,
    recordSizeLimit,
    connectionId: ids,
    heartbeat,
  } = negotiated;
  const { resumed, extendedMasterSecret, secureRenegotiation } = negotiated;
  return [
    [protocol, cipher, group, servername, alpn, srtp].map((text) => writeText(text)),
    [recordSizeLimit.send, recordSizeLimit.receive].map(uint16),
    [resumed, extendedMasterSecret, secureRenegotiation, heartbeat.canPing, heartbeat.answer].map(Number),
    ids ? [1, vector8(ids.ours), vector8(ids.theirs)] : 0,
  ];
}

/** The names are not checked, since only a holder of the servers' secret can have written them. */
function readNegotiated(reader: Reader): Negotiated {
  return {
    protocol: readText(reader) as Negotiated['protocol'],
    cipher: readText(reader) as Negotiated['cipher'],
    group: readText(reader) as Negotiated['group'],
    servername: readText(reader),
    alpn: readText(reader),
    srtp: readText(reader) as Negotiated['srtp'],
    recordSizeLimit: { send: reader.uint16(), receive: reader.uint16() },
    resumed: readFlag(reader),
    extendedMasterSecret: readFlag(reader),
    secureRenegotiation: readFlag(reader),
    heartbeat: { canPing: readFlag(reader), answer: readFlag(reader) },
    connectionId: readFlag(reader)
      ? { ours: copyBytes(reader.vector8()), theirs: copyBytes(reader.vector8()) }
      : undefined,
  };
}

/** The flags hold what a parcel of format 1 cannot. Format 2 has one byte of flags behind each session. */
const Flag = { cbc: 1, encryptThenMac: 2, returnRoutabilityCheck: 4 } as const;
const KNOWN_FLAGS = Flag.cbc | Flag.encryptThenMac | Flag.returnRoutabilityCheck;

function flagsOf({ encryptThenMac, connectionId }: Negotiated): number {
  return (
    (encryptThenMac === undefined ? 0 : Flag.cbc) |
    (encryptThenMac ? Flag.encryptThenMac : 0) |
    (connectionId?.returnRoutabilityCheck ? Flag.returnRoutabilityCheck : 0)
  );
}

export const needsFlags = ({ negotiated }: LiveSession): boolean => flagsOf(negotiated) !== 0;

const laterFormat = (): DtlsError =>
  new DtlsError('store_failed', 'A stored session is in a format from a later release.');

export function writeFlaggedSession(session: LiveSession): Field {
  return [writeLiveSession(session), flagsOf(session.negotiated)];
}

export function readFlaggedSession(reader: Reader): LiveSession {
  const session = readLiveSession(reader);
  const flags = reader.uint8();
  if (flags & ~KNOWN_FLAGS) throw laterFormat();
  // These objects last as long as the session, and a copy by spread would take more memory in V8.
  const { negotiated } = session;
  if (flags & Flag.cbc) Object.assign(negotiated, { encryptThenMac: (flags & Flag.encryptThenMac) !== 0 });
  if (flags & Flag.returnRoutabilityCheck && negotiated.connectionId) {
    Object.assign(negotiated.connectionId, { returnRoutabilityCheck: true });
  }
  return session;
}

export function writeLiveSession(session: LiveSession): Field {
  const { saved, fields, address, negotiated, idle, finished, read, write } = session;
  return [
    vector24(encodeSession(saved)),
    vector16(fields.map((field) => vector8(field))),
    writeText(address.host),
    uint16(address.port),
    writeNegotiated(negotiated),
    uint32(Math.min(Math.round(idle ?? 0), NEVER_IDLE)),
    uint16(finished),
    [read.epoch, read.sequence, read.forgeries, write.epoch, write.sequence].map(uint48),
  ];
}

export function readLiveSession(reader: Reader): LiveSession {
  const saved = decodeSession(reader.vector24());
  if (!saved) throw laterFormat();
  return {
    saved,
    fields: reader.list(reader.vector16(), (item) => copyBytes(item.vector8())),
    address: { host: readText(reader) ?? '', port: reader.uint16() },
    negotiated: readNegotiated(reader),
    idle: readIdle(reader),
    finished: reader.uint16(),
    read: { epoch: reader.uint48(), sequence: reader.uint48(), forgeries: reader.uint48() },
    write: { epoch: reader.uint48(), sequence: reader.uint48() },
  };
}
