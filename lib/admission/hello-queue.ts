import { AddressMap } from '../base/address.js';
import { copyBytes } from '../base/bytes.js';
import { decodeClientHello } from '../messages/hello.js';
import { FRAGMENT_HEADER_SIZE } from '../messages/message.js';
import type { VerifiedHello } from './hello-gate.js';

/** Room for some 25,000 ordinary hellos. */
const MAX_BYTES = 32 * 1024 * 1024;
/** Charged for each hello beside its bytes, for the objects that hold them. */
const ENTRY_COST = 1024;

/** A waiting hello keeps only its bytes. The decoded hello has views of its datagram, which may be far larger. */
type PackedHello = Omit<VerifiedHello, 'hello'> & { readonly cookie: Uint8Array };

const pack = ({ hello, ...record }: VerifiedHello): PackedHello => ({
  cookie: copyBytes(hello.cookie),
  ...record,
});

function unpack({ cookie, ...record }: PackedHello): VerifiedHello {
  const hello = decodeClientHello(record.payload.subarray(FRAGMENT_HEADER_SIZE));
  return { hello: { ...hello, cookie }, ...record };
}

const costOf = ({ payload }: Pick<VerifiedHello, 'payload'>): number => payload.length + ENTRY_COST;

interface Place {
  hello: PackedHello;
  next: Place | undefined;
}

/** Verified hellos that wait for their turn, in the order of their arrival. An address has one place. */
export class HelloQueue {
  readonly #places = new AddressMap<Place>();
  #first: Place | undefined;
  #last: Place | undefined;
  #bytes = 0;

  /**
   * Returns `false` if there is no room. A hello replaces the waiting hello from its address, unless its cookie is
   * older.
   */
  add(hello: VerifiedHello): boolean {
    const place = this.#places.get(hello.from);
    if (place && hello.issued < place.hello.issued) return true;
    const bytes = this.#bytes + costOf(hello) - (place ? costOf(place.hello) : 0);
    if (bytes > MAX_BYTES) return false;
    this.#bytes = bytes;
    if (place) place.hello = pack(hello);
    else this.#append({ hello: pack(hello), next: undefined });
    return true;
  }

  take(): VerifiedHello | undefined {
    if (!this.#first) return undefined;
    const { hello, next } = this.#first;
    this.#first = next;
    if (!next) this.#last = undefined;
    this.#places.delete(hello.from);
    this.#bytes -= costOf(hello);
    return unpack(hello);
  }

  #append(place: Place): void {
    this.#places.set(place.hello.from, place);
    if (this.#last) this.#last.next = place;
    else this.#first = place;
    this.#last = place;
  }
}
