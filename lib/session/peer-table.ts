import { type Address, AddressMap } from '../base/address.js';
import type { VerifiedHello } from '../admission/hello-gate.js';
import { bytesToBinary, EMPTY } from '../base/bytes.js';
import type { ClientHello } from '../messages/hello.js';
import type { WireRecord } from '../record/record.js';

/** A peer's place in the table of a server. */
export interface Admission {
  /** Where its hello came from. */
  readonly origin: Address;
  /** Its Connection ID, or the empty string. With one, its protected records are found by that alone. */
  readonly id: string;
  /** Of its hello, to tell one that is repeated or late from that of a new client. Empty for an imported session. */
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

  /** A session that is known by its address alone, and that a new one from there replaces. */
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

  /** Whose record this may be. A session and a handshake use the same epochs, and only their keys can tell. */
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

  /** Whether the hello is a straggler: it has made its session already, or has an older cookie than a later one. */
  isStale(verified: VerifiedHello): boolean {
    const { from, hello, issued } = verified;
    const [session, handshake] = [this.#sessions.get(from)?.admission, this.#handshakes.get(from)?.admission];
    const newest = Math.max(session?.cookieIssued ?? 0, handshake?.cookieIssued ?? 0);
    return issued < newest || session?.random === bytesToBinary(hello.random);
  }

  /**
   * Whether a newer session has the place of one that is being imported. An imported session with an ID does not
   * need its address, which a NAT may have given to another.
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
   * Makes it the session of its address, and returns the one that it displaces (RFC 6347 §4.2.8). One with an ID lives on:
   * its device may be asleep, while a NAT has given its port to another.
   */
  promote(peer: Peer): Peer | undefined {
    const { admission } = peer;
    const { origin } = admission;
    if (this.#handshakes.get(origin) === peer) this.#handshakes.delete(origin);
    admission.cookie = '';
    // An imported one with an ID is older than whoever is at its address now.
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
