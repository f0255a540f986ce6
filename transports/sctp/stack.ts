/*
 * usrsctp is one stack for the whole process, and tells peers apart by AF_CONN addresses that must be registered. It
 * searches all of those addresses for each packet. Deregistering an address makes a thread of usrsctp send, while it
 * holds locks, into a callback that waits for our thread. So a fixed set of addresses is registered for good, and ports
 * are translated as in a NAT: inside the stack, an association is a local port, one of those addresses and a remote
 * port. The translation is possible because SCTP-AUTH does not cover ports.
 */
import { Clock, type Timed } from './clock.js';
import { startUsrsctp, type Usrsctp } from './native.js';

/** How many `AF_CONN` addresses there are, numbered from 1. */
export const WIRES = 256;

/** The common header and one chunk header (RFC 9260 §3). */
const MIN_PACKET = 16;
const CHECKSUM = 8;

/** The ports and the `AF_CONN` address by which the stack knows a peer. */
export interface Alias {
  readonly localPort: number;
  readonly wire: number;
  readonly remotePort: number;
}

export interface Route {
  readonly alias: Alias;
  /** The SCTP ports that the peer sees. */
  readonly localPort: number;
  readonly remotePort: number;
  transmit(packet: Uint8Array): void;
}

export interface Receiver extends Timed {
  /** Called just after the stack has been given a packet of this association. */
  received(packet: Buffer): void;
}

/** The common header of a packet (RFC 9260 §3.1). */
export interface Header {
  readonly sourcePort: number;
  readonly destinationPort: number;
  readonly tag: number;
}

export function keyOf({ localPort, wire, remotePort }: Alias): number {
  return (wire * 0x10000 + localPort) * 0x10000 + remotePort;
}

const viewOf = (data: Uint8Array): Buffer => Buffer.from(data.buffer, data.byteOffset, data.length);

/** Carries packets between usrsctp and the routes to peers. */
export class Stack {
  static #shared: Stack | undefined;

  readonly native: Usrsctp = startUsrsctp((wire, packet) => this.#output(wire, packet));
  readonly clock = new Clock((elapsed) => this.native.handleTimers(elapsed));
  readonly #attached = new Map<number, { readonly route: Route; readonly receiver: Receiver }>();
  #answering: Route | undefined;

  /** The process's one stack, which is started on first use. */
  static get shared(): Stack {
    return (Stack.#shared ??= new Stack());
  }

  private constructor() {
    for (let wire = 1; wire <= WIRES; wire++) this.native.registerWire(wire);
  }

  isTaken(alias: Alias): boolean {
    return this.#attached.has(keyOf(alias));
  }

  /** Attaches a receiver to its route, and returns a function that detaches it. */
  attach(route: Route, receiver: Receiver): () => void {
    const key = keyOf(route.alias);
    this.#attached.set(key, { route, receiver });
    this.clock.add(receiver);
    return () => {
      if (this.#attached.get(key)?.receiver === receiver) this.#attached.delete(key);
      this.clock.delete(receiver);
    };
  }

  /**
   * Returns `undefined` unless the CRC32c shows `data` to be an SCTP packet. It zeroes the checksum field in `data`.
   */
  takeHeader(data: Uint8Array): Header | undefined {
    if (data.length < MIN_PACKET) return undefined;
    const packet = viewOf(data);
    const checksum = packet.readUInt32LE(CHECKSUM);
    packet.writeUInt32LE(0, CHECKSUM);
    if (this.native.crc32c(packet) !== checksum) return undefined;
    const [sourcePort, destinationPort] = [packet.readUInt16BE(0), packet.readUInt16BE(2)];
    return sourcePort === 0 ? undefined : { sourcePort, destinationPort, tag: packet.readUInt32BE(4) };
  }

  /** Takes a packet that has passed `takeHeader`. The route need not be attached to be answered, so a stranger leaves no trace. */
  input(route: Route, data: Uint8Array): void {
    const packet = viewOf(data);
    packet.writeUInt16BE(route.alias.remotePort, 0);
    packet.writeUInt16BE(route.alias.localPort, 2);
    this.clock.catchUp();
    this.#answering = route;
    this.native.input(route.alias.wire, packet);
    this.#answering = undefined;
    const attached = this.#attached.get(keyOf(route.alias));
    if (!attached) return;
    this.clock.touch(attached.receiver);
    attached.receiver.received(packet);
  }

  #output(wire: number, packet: Buffer): void {
    const key = keyOf({ localPort: packet.readUInt16BE(0), wire, remotePort: packet.readUInt16BE(2) });
    const attached = this.#attached.get(key);
    const route = this.#answering && keyOf(this.#answering.alias) === key ? this.#answering : attached?.route;
    if (!route) return;
    packet.writeUInt16BE(route.localPort, 0);
    packet.writeUInt16BE(route.remotePort, 2);
    packet.writeUInt32LE(0, CHECKSUM);
    packet.writeUInt32LE(this.native.crc32c(packet), CHECKSUM);
    route.transmit(packet);
    if (attached) this.clock.touch(attached.receiver);
  }
}
