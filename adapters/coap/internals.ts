// coap has no public way to bound its tables or to list what is under way. These are the members of coap 1.5
// that the adapter uses for that.
import type { EventEmitter } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { invalidOption } from '../errors.js';

export interface Packet {
  readonly confirmable: boolean;
  readonly ack: boolean;
  readonly reset: boolean;
  readonly code: string;
  readonly messageId: number;
  readonly token: Buffer;
  readonly options: readonly { readonly name: string; readonly value: unknown }[];
}

export interface IncomingRequest {
  readonly headers: { readonly Observe?: unknown };
  readonly rsinfo: AddressInfo;
  readonly _packet: Packet;
  payload: Buffer;
}

export interface Response extends Writable {
  /** The next message that it sends. */
  readonly _packet: Pick<Packet, 'ack'>;
  setOption(name: string, value: Buffer): unknown;
}

export interface BlockCache {
  add(key: string, entry: unknown): void;
  remove(key: string): void;
}

export interface ServerInternals {
  readonly _options: { readonly proxy?: boolean; readonly multicastAddress?: string };
  readonly _sock?: unknown;
  /** Replies, kept for duplicates and for retransmission. Removing one stops its timers. */
  readonly _lru: { readonly size: number; pop(): unknown };
  readonly _block1Cache: BlockCache;
  readonly _block2Cache: BlockCache;
  _handle(packet: Packet, from: AddressInfo): void;
  /** Names a request's entry in both block caches. It is not called for a duplicate. */
  _toCacheKey(request: IncomingRequest, packet: Packet): string | null;
  _sendError(payload: Buffer, to: AddressInfo, request?: Partial<Packet>, code?: string): void;
}

export interface OutgoingRequest extends EventEmitter {
  readonly _totalPayload: Buffer;
  readonly multicastTimer?: NodeJS.Timeout;
  /** An observation's is in object mode. */
  readonly response?: Readable;
}

export interface AgentInternals {
  readonly _msgIdToReq: ReadonlyMap<number, OutgoingRequest>;
  /** By token, in hex: every request that awaits a response, and every observation. */
  readonly _tkToReq: ReadonlyMap<string, OutgoingRequest>;
  abort(request: OutgoingRequest): void;
}

/** A release of coap that lacks one of them is refused, since it would run without its limits. */
function checkMembers(name: string, value: unknown, members: readonly string[]): void {
  if (members.every((member) => member in Object(value))) return;
  throw invalidOption(name, 'must come from the coap package, version 1.5');
}

export function serverInternals(server: unknown): ServerInternals {
  const tables = ['_options', '_lru', '_block1Cache', '_block2Cache'];
  checkMembers('server', server, [...tables, '_handle', '_toCacheKey', '_sendError']);
  return server as ServerInternals;
}

export function agentInternals(agent: unknown): AgentInternals {
  checkMembers('Agent', agent, ['_msgIdToReq', '_tkToReq', 'abort']);
  return agent as AgentInternals;
}
