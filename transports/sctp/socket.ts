import { constants } from 'node:os';
import { Subject } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { Association, Piece, Received } from './association.js';
import { EarlyPackets } from './early-packets.js';
import { type Handle, IPPROTO_SCTP, type Usrsctp } from './native.js';
import { failedContext, readNotification } from './notifications.js';
import { Silence } from './silence.js';
import {
  check,
  pair,
  peerDemandsAuthentication,
  SCTP,
  sendBufferUse,
  type Status,
  statusOf,
  struct,
} from './socket-options.js';
import type { Receiver, Route, Stack } from './stack.js';

const MSG_EOR = 0x80;
const MSG_NOTIFICATION = 0x2000;
const SCTP_ABORT = 0x200;
const SCTP_UNORDERED = 0x400;
const SCTP_SACK_IMMEDIATELY = 0x4000;
const SNDINFO_AND_PRINFO_VALID = 3;
const POLICIES = { reliable: 0, lifetime: 1, retransmissions: 3 };

// Shared by all sockets. A notification quotes at most one packet or message, so it always fits.
const incoming = Buffer.alloc(0x20000);
const receiveInfo = Buffer.alloc(28);
const receiveFlags = new Int32Array(1);
const sendInfo = Buffer.alloc(32);

/** Fills a `sctp_sendv_spa`. The stack copies the ppid unchanged, so the ppid is written in network order. */
function writeSendInfo(options: SendOptions, sackNow: boolean, context: number): Buffer {
  const { stream = 0, ppid = 0, unordered, lifetime, retransmissions } = options;
  const counted = retransmissions === undefined ? POLICIES.reliable : POLICIES.retransmissions;
  sendInfo.writeUInt32LE(SNDINFO_AND_PRINFO_VALID, 0);
  sendInfo.writeUInt16LE(stream, 4);
  sendInfo.writeUInt16LE((unordered ? SCTP_UNORDERED : 0) | (sackNow ? SCTP_SACK_IMMEDIATELY : 0), 6);
  sendInfo.writeUInt32BE(ppid, 8);
  sendInfo.writeUInt32LE(context, 12);
  sendInfo.writeUInt16LE(lifetime === undefined ? counted : POLICIES.lifetime, 20);
  sendInfo.writeUInt32LE(Math.min(Math.ceil(lifetime ?? retransmissions ?? 0), 0xffffffff), 24);
  return sendInfo;
}

function readPiece(length: number, last: boolean): Piece {
  const info = {
    stream: receiveInfo.readUInt16LE(0),
    ssn: receiveInfo.readUInt16LE(2),
    unordered: (receiveInfo.readUInt16LE(4) & SCTP_UNORDERED) !== 0,
    ppid: receiveInfo.readUInt32BE(8),
    tsn: receiveInfo.readUInt32LE(12),
  };
  return { type: 'data', data: Buffer.from(incoming.subarray(0, length)), info, last };
}

/** A one-to-one socket of usrsctp, on the route to its peer. */
export class SctpSocket implements Receiver {
  readonly changes = new Subject<void>();
  readonly #stack: Stack;
  readonly #native: Usrsctp;
  readonly #handle: Handle;
  readonly #route: Route;
  readonly #early = new EarlyPackets();
  readonly #silence: Silence;
  readonly #detach: () => void;
  readonly #onClosed: () => void;
  #isClosed = false;
  #context = 0;
  #lastFailed: number | undefined;

  constructor(stack: Stack, handle: Handle, route: Route, silenceTimeout: number, onClosed: () => void) {
    this.#silence = new Silence(silenceTimeout);
    this.#stack = stack;
    this.#native = stack.native;
    this.#handle = handle;
    this.#route = route;
    this.#onClosed = onClosed;
    this.#detach = stack.attach(route, this);
  }

  /** The status is `undefined` once the association is gone. */
  get status(): Status | undefined {
    return this.#isClosed ? undefined : statusOf(this.#native, this.#handle);
  }

  isSettled(): boolean {
    const { status } = this;
    return !status || (status.state === 'established' && this.#outstanding() === 0);
  }

  received(packet: Buffer): void {
    this.#early.consider(packet);
    this.#silence.break();
    this.changes.next();
  }

  wake(): void {
    if (this.#silence.isTooLong(!this.isSettled())) this.abort();
    this.changes.next();
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.changes.complete();
    this.#native.close(this.#handle);
    this.#detach();
    this.#onClosed();
  }

  asAssociation(local: Address, remote: Address, { streams }: Status): Association {
    return {
      local,
      remote,
      streams,
      authenticated: peerDemandsAuthentication(this.#native, this.#handle),
      changes: this.changes,
      send: (data, options, sackNow) => this.#send(data, options, sackNow),
      receive: () => this.#receive(),
      outstanding: () => this.#outstanding(),
      addKey: (id, key) => this.#addKey(id, key),
      useKey: (id) => this.#checkIfUp('SCTP_AUTH_ACTIVE_KEY', this.#setKeyOption(SCTP.AUTH_ACTIVE_KEY, id)),
      retireKey: (id) => this.#retireKey(id),
      shutdown: () => this.#shutdown(),
      close: () => this.close(),
    };
  }

  /**
   * Throws only while the association is up. Calls on an ended association fail in many ways, and `receive` reports the
   * end after the data that is still unread.
   */
  #checkIfUp(call: string, result: number): void {
    if (result < 0 && this.status?.state === 'established') check(call, result);
  }

  #send(data: Uint8Array, options: SendOptions, sackNow: boolean): ReturnType<Association['send']> {
    this.#stack.clock.catchUp();
    this.#context = (this.#context + 1) >>> 0;
    const result = this.#native.send(this.#handle, data, writeSendInfo(options, sackNow, this.#context));
    if (result === -constants.errno.EAGAIN) return 'blocked';
    this.#checkIfUp('sendv', result);
    return result < 0 ? 'closed' : 'sent';
  }

  #receive(): Received | undefined {
    for (;;) {
      const length = this.#native.receive(this.#handle, incoming, receiveInfo, receiveFlags);
      if (length === -constants.errno.EAGAIN) return undefined;
      if (length <= 0) return { type: 'association', state: length === 0 ? 'closed' : 'lost' };
      const flags = receiveFlags[0] ?? 0;
      if ((flags & MSG_NOTIFICATION) === 0) return readPiece(length, (flags & MSG_EOR) !== 0);
      const event = readNotification(incoming);
      if (event?.type === 'key' && event.state === 'freed') {
        this.#setKeyOption(SCTP.AUTH_DELETE_KEY, event.id);
      }
      if (event?.type === 'abandoned' && this.#isRepeat(failedContext(incoming))) continue;
      if (event) return event;
    }
  }

  /** The stack reports each abandoned fragment of a message, one after the other. */
  #isRepeat(context: number): boolean {
    const isRepeat = context === this.#lastFailed;
    this.#lastFailed = context;
    return isRepeat;
  }

  /** An abandoned chunk leaves the buffer at once, but counts as unacknowledged until the peer has skipped it. */
  #outstanding(): number {
    const { status } = this;
    return status ? status.unacknowledgedChunks + sendBufferUse(this.#native, this.#handle) : 0;
  }

  #addKey(id: number, key: Uint8Array): void {
    const value = new Uint8Array(8 + key.length);
    value.set(struct(0, pair(id, key.length)));
    value.set(key, 8);
    const result = this.#native.setOption(this.#handle, IPPROTO_SCTP, SCTP.AUTH_KEY, value);
    value.fill(0);
    this.#checkIfUp('SCTP_AUTH_KEY', result);
    for (const packet of this.#early.release(id)) {
      setImmediate(() => this.#isClosed || this.#stack.input(this.#route, packet));
    }
  }

  #retireKey(id: number): void {
    this.#checkIfUp('SCTP_AUTH_DEACTIVATE_KEY', this.#setKeyOption(SCTP.AUTH_DEACTIVATE_KEY, id));
    // This fails while a chunk holds the key, which is then deleted on the notification that it is freed.
    this.#setKeyOption(SCTP.AUTH_DELETE_KEY, id);
  }

  #setKeyOption(name: number, id: number): number {
    return this.#native.setOption(this.#handle, IPPROTO_SCTP, name, struct(0, id));
  }

  /** Aborts the association. Unlike `close`, this keeps the unread data, after which `receive` reports the loss. */
  abort(): void {
    const { status } = this;
    if (!status || status.state === 'opening') return;
    const info = writeSendInfo({}, false, 0);
    info.writeUInt16LE(SCTP_ABORT, 6);
    this.#native.send(this.#handle, Buffer.from('timeout'), info);
  }

  #shutdown(): void {
    this.#stack.clock.catchUp();
    this.#checkIfUp('shutdown', this.#native.shutdown(this.#handle));
  }
}
