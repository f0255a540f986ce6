import { type Address, AddressMap } from '../base/address.js';
import type { VerifiedHello } from '../admission/hello-gate.js';
import { bytesToBinary, EMPTY } from '../base/bytes.js';
import type { ClientHello } from '../messages/hello.js';
import type { WireRecord } from '../record/record.js';

/** A peer's place in the table of a server. */
export interface Admission {
  /** The address that the peer's hello came from. */
  readonly origin: Address;
  /**
   * The peer's Connection ID, or the empty string. If there is an ID, it alone finds the peer of a protected record.
   */
  readonly id: string;
  /**
   * The random and cookie of the peer's hello, which tell a repeated or late hello from the hello of a new client. Both
   * are empty for an imported session.
   */
  readonly random: string;
  cookie: string;
  readonly cookieIssued: number;
}

export function admissionOf(origin: Address, id = EMPTY, verified?: VerifiedHello): Admission {
  const { random = EMPTY, cookie = EMPTY } = verified?.hello ?? {};
  return {
    origin,
    id: bytesToBinary(id),
    random: bytesToBinary(random),
    cookie: bytesToBinary(cookie),
    cookieIssued: verified?.issued ?? 0,
  };
}

const isImported = ({ random }: Admission): boolean => random === '';

/** The peers of one link. An address has both a session and a handshake while a client that rebooted connects again. */
export class PeerTable<Peer extends { readonly admission: Admission }> {
  readonly #handshakes = new AddressMap<Peer>();
  readonly #sessions = new AddressMap<Peer>();
  readonly #byId = new Map<string, Peer>();

  handshakeAt(address: Address): Peer | undefined {
    return this.#handshakes.get(address);
  }

  /** Returns the session at `address` if it has no Connection ID. A new session from that address replaces it. */
  sessionTiedTo(address: Address): Peer | undefined {
    const session = this.#sessions.get(address);
    return session?.admission.id === '' ? session : undefined;
  }

  withId(id: Uint8Array): Peer | undefined {
    return this.#byId.get(bytesToBinary(id));
  }

  sessionFor({ from, connectionId }: WireRecord): Peer | undefined {
    return connectionId ? this.withId(connectionId) : this.sessionTiedTo(from);
  }

  /**
   * Returns the peers that a record may belong to. A session and a handshake at one address use the same epochs, so
   * only their keys can tell.
   */
  recipientsOf(record: WireRecord): readonly Peer[] {
    const { from, connectionId, epoch, unifiedHeader } = record;
    const session = this.sessionFor(record);
    const handshake = connectionId ? undefined : this.#handshakes.get(from);
    if (!handshake) return session ? [session] : [];
    return session && (epoch > 0 || unifiedHeader) ? [session, handshake] : [handshake];
  }

  /** Whether this very hello began a handshake that is still under way. */
  isUnderWay({ random, cookie }: ClientHello, from: Address): boolean {
    const admission = this.#handshakes.get(from)?.admission;
    return admission?.random === bytesToBinary(random) && admission.cookie === bytesToBinary(cookie);
  }

  /**
   * Whether a hello is out of date: it has made its session already, or its cookie is older than the cookie of the
   * session or handshake at its address.
   */
  isStale(verified: VerifiedHello): boolean {
    const { from, hello, issued } = verified;
    const [session, handshake] = [this.#sessions.get(from)?.admission, this.#handshakes.get(from)?.admission];
    const newest = Math.max(session?.cookieIssued ?? 0, handshake?.cookieIssued ?? 0);
    return issued < newest || session?.random === bytesToBinary(hello.random);
  }

  /**
   * Whether a newer session has the place of a session that is being imported. An imported session with a Connection ID
   * does not need its address, which a NAT may have given to another device.
   */
  isTaken(address: Address, id: Uint8Array | undefined): boolean {
    if (id?.length) return this.withId(id) !== undefined;
    const there = this.#sessions.get(address)?.admission;
    return there !== undefined && (there.id === '' || !isImported(there));
  }

  add(peer: Peer): void {
    const { admission } = peer;
    if (!isImported(admission)) this.#handshakes.set(admission.origin, peer);
    if (admission.id !== '') this.#byId.set(admission.id, peer);
  }

  /**
   * Makes `peer` the session of its address, and returns the session that it displaces (RFC 6347 §4.2.8). A session
   * with a Connection ID is not displaced: its device may be asleep, while a NAT has given its port to another device.
   */
  promote(peer: Peer): Peer | undefined {
    const { admission } = peer;
    const { origin } = admission;
    if (this.#handshakes.get(origin) === peer) this.#handshakes.delete(origin);
    admission.cookie = '';
    // An imported session with a Connection ID leaves the address to the session that is there now, which is newer.
    if (isImported(admission) && admission.id !== '' && this.#sessions.get(origin)) return undefined;
    const displaced = this.sessionTiedTo(origin);
    this.#sessions.set(origin, peer);
    return displaced;
  }

  delete(peer: Peer): void {
    const { origin, id } = peer.admission;
    if (this.#handshakes.get(origin) === peer) this.#handshakes.delete(origin);
    if (this.#sessions.get(origin) === peer) this.#sessions.delete(origin);
    this.#byId.delete(id);
  }
}
