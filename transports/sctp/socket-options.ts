import { getSystemErrorName } from 'node:util';
import { DtlsError } from '../../lib/base/errors.js';
import type { StreamCounts } from '../../lib/base/sctp.js';
import { type Handle, IPPROTO_SCTP, type Usrsctp } from './native.js';
import { EVENTS } from './notifications.js';
import type { Settings } from './options.js';

const SOL_SOCKET = 1;
const SO_LINGER = 13;

/** Options of level `IPPROTO_SCTP`, by their names in usrsctp. */
export const SCTP = {
  RTOINFO: 0x01,
  ASSOCINFO: 0x02,
  INITMSG: 0x03,
  NODELAY: 0x04,
  PEER_ADDR_PARAMS: 0x0a,
  AUTH_CHUNK: 0x12,
  AUTH_KEY: 0x13,
  AUTH_ACTIVE_KEY: 0x15,
  AUTH_DELETE_KEY: 0x16,
  AUTH_DEACTIVATE_KEY: 0x1d,
  EVENT: 0x1e,
  RECVRCVINFO: 0x1f,
  ECN_SUPPORTED: 0x25,
  AUTH_SUPPORTED: 0x27,
  ASCONF_SUPPORTED: 0x28,
  RECONFIG_SUPPORTED: 0x29,
  STATUS: 0x100,
  PEER_AUTH_CHUNKS: 0x102,
  GET_SNDBUF_USE: 0x1101,
} as const;

/** DATA and FORWARD-TSN (RFC 6083 §4.5). */
const AUTHENTICATED_CHUNKS = [0x00, 0xc0];

/** I-DATA and I-FORWARD-TSN (RFC 8260) are not negotiated, but must not offer a way around authentication. */
const INTERLEAVED_CHUNKS = [0x40, 0xc2];

/** With the headers of SCTP, UDP and IPv6, a packet stays within IPv6's minimum MTU. */
const CHUNK_SPACE = 1188;
const SPP_PMTUD_DISABLE = 0x10;
const INIT_RETRANSMISSIONS = 5;

/**
 * The limit is as high as it goes, since usrsctp counts even answered probes of a closed window, against RFC 9260 §6.1.
 * `Silence` decides when a peer is gone.
 */
const MAX_RETRANSMISSIONS = 0xffff;

const STATES: Partial<Record<number, Status['state']>> = { 2: 'opening', 4: 'opening', 8: 'established' };

export interface Status {
  readonly state: 'opening' | 'established' | 'closing';
  readonly unacknowledgedChunks: number;
  readonly streams: StreamCounts;
}

/** Makes a structure of 32-bit fields. `pair` packs two 16-bit fields into one. */
export const struct = (...fields: number[]): Uint8Array => new Uint8Array(Uint32Array.from(fields).buffer);
export const pair = (first: number, second: number): number => first + second * 0x10000;

export function check(call: string, result: number): void {
  if (result < 0) {
    throw new DtlsError('transport_failed', `usrsctp: ${call} gave ${getSystemErrorName(result)}.`);
  }
}

/**
 * Sets the options that an accepted socket does not inherit. With a linger of 0, closing aborts the association, and
 * leaves nothing in the stack.
 */
export function prepare(native: Usrsctp, socket: Handle): void {
  check('set_non_blocking', native.setNonBlocking(socket));
  check('SO_LINGER', native.setOption(socket, SOL_SOCKET, SO_LINGER, struct(1, 0)));
}

/** Sets up a socket that is to connect or listen. */
export function configure(native: Usrsctp, socket: Handle, { streams, rto }: Settings): void {
  const set = (name: keyof typeof SCTP, value: Uint8Array): void =>
    check(`SCTP_${name}`, native.setOption(socket, IPPROTO_SCTP, SCTP[name], value));

  prepare(native, socket);
  set('NODELAY', struct(1));
  set('RECVRCVINFO', struct(1));
  set('RTOINFO', struct(0, rto.initial, rto.max, rto.min));
  set('ASSOCINFO', struct(0, 0, 0, 0, MAX_RETRANSMISSIONS));
  set('INITMSG', struct(pair(streams, streams), pair(INIT_RETRANSMISSIONS, Math.min(rto.max, 0xffff))));
  const path = Buffer.alloc(152);
  path.set(struct(CHUNK_SPACE, SPP_PMTUD_DISABLE), 136);
  // The path must not be marked unreachable. It would carry no new data until its next heartbeat, and is the only path.
  path.writeUInt16LE(MAX_RETRANSMISSIONS, 148);
  set('PEER_ADDR_PARAMS', path);
  // Node shows no ECN bits, and a link has one address and a fixed number of streams.
  for (const name of ['ECN', 'ASCONF', 'RECONFIG'] as const) set(`${name}_SUPPORTED`, struct(0, 0));
  for (const type of [...AUTHENTICATED_CHUNKS, ...INTERLEAVED_CHUNKS]) set('AUTH_CHUNK', Uint8Array.of(type));
  for (const type of Object.values(EVENTS)) set('EVENT', struct(0, pair(type, 1)));
}

const answer = Buffer.alloc(512);

/** The result is valid until the next query. It is `undefined` once the association is gone. */
function query(native: Usrsctp, socket: Handle, name: number): Buffer | undefined {
  return native.getOption(socket, IPPROTO_SCTP, name, answer.fill(0)) < 0 ? undefined : answer;
}

export function statusOf(native: Usrsctp, socket: Handle): Status | undefined {
  const status = query(native, socket, SCTP.STATUS);
  if (!status || status.readInt32LE(4) === 0) return undefined;
  return {
    state: STATES[status.readInt32LE(4)] ?? 'closing',
    unacknowledgedChunks: status.readUInt16LE(12),
    streams: { inbound: status.readUInt16LE(16), outbound: status.readUInt16LE(18) },
  };
}

/** The bytes that are unsent or unacknowledged. */
export function sendBufferUse(native: Usrsctp, socket: Handle): number {
  return query(native, socket, SCTP.GET_SNDBUF_USE)?.readUInt32LE(4) ?? 0;
}

export function peerDemandsAuthentication(native: Usrsctp, socket: Handle): boolean {
  if (query(native, socket, SCTP.AUTH_SUPPORTED)?.readUInt32LE(4) !== 1) return false;
  // The library writes a count before the list, although its header shows none.
  const list = query(native, socket, SCTP.PEER_AUTH_CHUNKS);
  const types = list?.subarray(8, 8 + list.readUInt32LE(4));
  return AUTHENTICATED_CHUNKS.every((type) => types?.includes(type));
}
