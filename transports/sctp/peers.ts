import { createHmac, randomBytes } from 'node:crypto';
import type { Address } from '../../lib/base/address.js';
import type { Link } from '../common/link.js';
import { type Alias, type Header, type Route, type Stack, WIRES } from './stack.js';

/** The route to a peer of a listener. */
export interface Peer extends Route {
  address: Address;
}

const placeOf = ({ host, port }: Address, sctpPort: number): string => `${host} ${port} ${sctpPort}`;
const identityOf = (host: string, { sourcePort, tag }: Header): string => `${host} ${sourcePort} ${tag}`;

/** The routes of one listener. Only a peer that has an association is remembered. */
export class Peers {
  readonly #stack: Stack;
  readonly #udp: Link;
  readonly #secret = randomBytes(32);
  readonly #byPlace = new Map<string, Peer>();
  readonly #byIdentity = new Map<string, Peer>();

  constructor(stack: Stack, udp: Link) {
    this.#stack = stack;
    this.#udp = udp;
  }

  /** A packet with the right verification tag moves its peer to a new UDP port (RFC 6951 §5.4). */
  find(from: Address, header: Header): Peer | undefined {
    const peer = this.#byIdentity.get(identityOf(from.host, header));
    if (!peer) return this.#byPlace.get(placeOf(from, header.sourcePort));
    if (peer.address.port !== from.port) {
      this.#vacate(peer);
      peer.address = from;
      this.#byPlace.set(placeOf(from, peer.remotePort), peer);
    }
    return peer;
  }

  /** A route from `from` to a port inside the stack. */
  stranger(from: Address, { sourcePort, destinationPort }: Header, innerPort: number): Peer {
    const peer: Peer = {
      address: from,
      alias: this.#aliasOf(placeOf(from, sourcePort), innerPort),
      localPort: destinationPort,
      remotePort: sourcePort,
      transmit: (packet) => this.#udp.send(packet, peer.address),
    };
    return peer;
  }

  /** Remembers a peer by the `header` of its COOKIE ECHO. Returns a function that forgets the peer. */
  remember(peer: Peer, header: Header): () => void {
    const identity = identityOf(peer.address.host, header);
    this.#byIdentity.set(identity, peer);
    this.#byPlace.set(placeOf(peer.address, peer.remotePort), peer);
    return () => {
      if (this.#byIdentity.get(identity) === peer) this.#byIdentity.delete(identity);
      this.#vacate(peer);
    };
  }

  #vacate(peer: Peer): void {
    const place = placeOf(peer.address, peer.remotePort);
    if (this.#byPlace.get(place) === peer) this.#byPlace.delete(place);
  }

  /**
   * The alias is a keyed hash of the peer's address. It is thus the same for INIT and COOKIE ECHO, and binds the
   * stack's cookie to that address.
   */
  #aliasOf(place: string, localPort: number): Alias {
    for (let round = 0; ; round++) {
      const hash = createHmac('sha256', this.#secret).update(`${place} ${round}`).digest();
      const alias = { localPort, wire: 1 + (hash.readUInt16BE(0) % WIRES), remotePort: hash.readUInt16BE(2) };
      if (alias.remotePort !== 0 && !this.#stack.isTaken(alias)) return alias;
    }
  }
}
