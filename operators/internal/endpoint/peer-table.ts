import { finalize, type Observable, type OperatorFunction, Subject, type Subscriber } from 'rxjs';
import { type Address, AddressMap, isSameAddress } from '../../../lib/base/address.js';
import type { Capacity } from '../../../lib/admission/capacity.js';
import type { VerifiedHello } from '../../../lib/admission/hello-gate.js';
import { alertContent } from '../../../lib/messages/alert.js';
import { binaryToBytes, bytesToBinary, bytesToHex, equalBytes } from '../../../lib/base/bytes.js';
import { invalidOption } from '../../../lib/base/check.js';
import { DtlsError } from '../../../lib/base/errors.js';
import { connectionId } from '../../../lib/messages/extensions.js';
import type { ClientHello } from '../../../lib/messages/hello.js';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import type { WireRecord } from '../../../lib/record/record.js';
import type { Counterpart } from '../connection/connection.js';
import { arrivals, type Imported, resultOf } from '../handover/arrivals.js';
import type { Departures } from '../handover/departures.js';
import { canHandOver } from '../handover/store.js';
import { Inlet } from '../plumbing/inlet.js';
import { type Handlers, Joint } from '../plumbing/joint.js';
import { aside, listen, operate } from '../plumbing/operate.js';
import type { SessionHandle } from '../session/session-handle.js';
import { type Opener, serverOpener } from './openings.js';
import type { Service } from './service.js';
import type { Site } from './site.js';

/** What tells a hello that is repeated, or late, from that of a new client at the same address. */
interface Marks {
  readonly random: string;
  readonly cookie: string;
  readonly issued: number;
}

const NO_MARKS: Marks = { random: '', cookie: '', issued: 0 };

/** One peer's place in the table. It listens to that peer's pipeline. */
class Entry implements Handlers<SessionHandle> {
  readonly records = new Inlet<WireRecord>();
  /** Where its hello came from. */
  readonly origin: Address;
  /** Its Connection ID in hex, or the empty string. With one, its protected records are found by that alone. */
  readonly id: string;
  readonly marks: Marks;
  session: SessionHandle | undefined;
  readonly #table: PeerTable;
  #joint: Subscriber<SessionHandle> | undefined;

  constructor(table: PeerTable, origin: Address, id: string, marks: Marks) {
    this.#table = table;
    this.origin = origin;
    this.id = id;
    this.marks = marks;
  }

  next(session: SessionHandle): void {
    this.session = session;
    this.#table.promote(this, session);
  }

  error(): void {
    this.unsubscribe();
  }

  complete(): void {
    this.unsubscribe();
  }

  listenTo(sessions: Observable<SessionHandle>): void {
    sessions.subscribe((this.#joint = Joint.last(this)));
  }

  unsubscribe(): void {
    const joint = this.#joint;
    this.#joint = undefined;
    if (joint) this.#table.forget(this);
    joint?.unsubscribe();
  }
}

type Connect = (client: Counterpart) => OperatorFunction<WireRecord, SessionHandle>;

/** The peers of one link. An address has both a session and a handshake while a client that rebooted connects again. */
export class PeerTable implements Departures {
  readonly site: Site;
  readonly #importing = new Subject<never>();
  readonly #leaving = new Subject<void>();
  readonly #service: Service;
  readonly #capacity: Capacity;
  readonly #connect: Connect;
  readonly #handshakes = new AddressMap<Entry>();
  readonly #sessions = new AddressMap<Entry>();
  readonly #byId = new Map<string, Entry>();
  #out: Subscriber<SessionHandle> | undefined;
  #isStopped = false;

  constructor(service: Service, connect: Connect) {
    this.site = service.site;
    this.#service = service;
    this.#capacity = service.capacity;
    this.#connect = connect;
  }

  readonly isUnderWay = (hello: ClientHello, from: Address): boolean => {
    const marks = this.#handshakes.get(from)?.marks;
    return (
      marks?.random === bytesToBinary(hello.random) && equalBytes(binaryToBytes(marks.cookie), hello.cookie)
    );
  };

  /**
   * Gives each verified hello a connection and each record to its sender's, and emits the sessions. No
   * connection's end reaches the others. When the link ends, they all end with it, and this completes.
   */
  route(): OperatorFunction<WireRecord | VerifiedHello, SessionHandle> {
    return operate((subscriber) => {
      subscriber.add(() => {
        for (const entry of this.#all()) entry.unsubscribe();
      });
      this.#out = subscriber;
      this.#joinHandover(subscriber);
      return {
        next: (record) => {
          if (this.#isStopped) return;
          if ('hello' in record) this.#admit(record);
          else this.#forward(record);
        },
        error: (error) => {
          for (const { records } of this.#all()) records.error(error);
          subscriber.complete();
        },
      };
    });
  }

  /** The sessions of a link that stays out get close_notify when the server completes. */
  #joinHandover(subscriber: Subscriber<SessionHandle>): void {
    const { handover, departures } = this.#service;
    const { port, runtime } = this.site;
    if (!handover || !canHandOver(port.link)) return runtime.unused('handover');
    departures.add(this);
    subscriber.add(() => departures.delete(this));
    listen(
      arrivals(handover, this.#service, this.#leaving).pipe(finalize(() => this.#importing.complete())),
      subscriber,
      aside((imported) => port.turn(() => this.#adopt(imported))),
    );
  }

  finishImport(): Observable<never> {
    this.#leaving.next();
    return this.#importing;
  }

  /** Takes no more input, abandons the handshakes, and gives the sessions. */
  stop(): SessionHandle[] {
    this.#isStopped = true;
    return [...this.#all()].flatMap((entry) => {
      if (!entry.session) entry.unsubscribe();
      return entry.session ?? [];
    });
  }

  #all(): Set<Entry> {
    return new Set([...this.#handshakes.values(), ...this.#sessions.values(), ...this.#byId.values()]);
  }

  /** A session that is known by its address alone, and that a new one from there replaces. */
  #tiedTo(address: Address): Entry | undefined {
    const session = this.#sessions.get(address);
    return session?.id === '' ? session : undefined;
  }

  #forward(record: WireRecord): void {
    const { from, connectionId, epoch, unifiedHeader } = record;
    const handshake = connectionId ? undefined : this.#handshakes.get(from);
    const session = connectionId ? this.#byId.get(bytesToHex(connectionId)) : this.#tiedTo(from);
    if (!session && !handshake) this.site.runtime.dropped('stray', from);
    // Both use the same epochs, and only the keys can tell whose a record is.
    if (!handshake || epoch > 0 || unifiedHeader) session?.records.next(record);
    handshake?.records.next(record);
  }

  #admit(verified: VerifiedHello): void {
    const { port, runtime } = this.site;
    const { from, hello } = verified;
    const [session, handshake] = [this.#sessions.get(from), this.#handshakes.get(from)];
    // A hello with an older cookie is a straggler from an earlier connection.
    const isStale = [session, handshake].some((one) => one && verified.issued < one.marks.issued);
    if (isStale || session?.marks.random === bytesToBinary(hello.random)) {
      runtime.dropped('replayed', from);
    } else if (this.isUnderWay(hello, from)) {
      handshake?.records.next(verified);
    } else {
      handshake?.records.error(new DtlsError('session_replaced', 'The client began another handshake.'));
      const refusal = this.#capacity.refusal(from.host, this.#tiedTo(from) !== undefined);
      if (refusal) {
        port.send(WriteEpoch.answering(verified).seal(alertContent('internal_error')), from);
        runtime.failed(refusal, from);
      } else {
        const id = this.#allocateId(hello);
        const marks = {
          random: bytesToBinary(hello.random),
          cookie: bytesToBinary(hello.cookie),
          issued: verified.issued,
        };
        this.#open({ address: from, open: this.#opener(verified, id) }, id, marks).records.next(verified);
      }
    }
  }

  #adopt(imported: Imported): void {
    const { address, negotiated } = imported.live;
    const ours = negotiated.connectionId?.ours;
    const id = ours?.length ? ours : undefined;
    const refusal = this.#importRefusal(address, id);
    if (refusal) this.site.runtime.failed(refusal, address);
    else {
      this.#open({ address, open: this.#opener(address, ours), imported: resultOf(imported) }, id, NO_MARKS);
    }
  }

  #importRefusal(address: Address, id: Uint8Array | undefined): DtlsError | undefined {
    const { remote } = this.site.port.link;
    // A dialled link sends everything to its one peer.
    if (remote && !isSameAddress(remote, address)) {
      return new DtlsError(
        'invalid_link',
        'A session that was handed over is not with the peer of this link.',
      );
    }
    if (id ? this.#byId.has(bytesToHex(id)) : this.#isInUse(address)) {
      return new DtlsError('session_replaced', 'A newer session has the place of one that was handed over.');
    }
    return id && id.length !== this.site.connectionIdLength
      ? invalidOption('connectionId', 'does not have the length that a session was handed over with')
      : this.#capacity.sessionRefusal(address.host);
  }

  /** An imported session with an ID does not need its address, which a NAT may have given to another. */
  #isInUse(address: Address): boolean {
    const there = this.#sessions.get(address);
    if (this.#handshakes.get(address)) return true;
    return there !== undefined && (there.id === '' || !there.session?.isImported);
  }

  #allocateId({ extensions }: ClientHello): Uint8Array | undefined {
    const { connectionIdLength, crypto } = this.site.settings;
    if (connectionIdLength === undefined || !extensions.has(connectionId.type)) return undefined;
    let id;
    do id = crypto.randomBytes(connectionIdLength);
    while (this.#byId.has(bytesToHex(id)));
    return id;
  }

  #opener(client: VerifiedHello | Address, id: Uint8Array | undefined): Opener {
    return serverOpener(this.#service.policy, this.site.runtime, client, this.site.port.link.local, id);
  }

  #open(client: Counterpart, id: Uint8Array | undefined, marks: Marks): Entry {
    const origin = client.address;
    const entry = new Entry(this, origin, id ? bytesToHex(id) : '', marks);
    if (marks !== NO_MARKS) {
      this.#handshakes.set(origin, entry);
      this.#capacity.countHandshake(1);
    }
    if (entry.id !== '') this.#byId.set(entry.id, entry);
    this.#capacity.countPeer(origin.host, 1);
    entry.listenTo(entry.records.pipe(this.#connect(client)));
    return entry;
  }

  /**
   * Only a verified Finished displaces the old session (RFC 6347 §4.2.8). One with an ID lives on: its device
   * may be asleep, while a NAT has given its port to another.
   */
  promote(entry: Entry, session: SessionHandle): void {
    // An imported one with an ID is older than whoever is at its address now.
    const isLatest = !session.isImported || entry.id === '' || !this.#sessions.get(entry.origin);
    const old = isLatest ? this.#tiedTo(entry.origin) : undefined;
    this.#endHandshake(entry);
    if (isLatest) this.#sessions.set(entry.origin, entry);
    old?.records.error(
      new DtlsError('session_replaced', 'The peer has connected again from the same address.'),
    );
    this.#out?.next(session);
  }

  #endHandshake(entry: Entry): void {
    if (this.#handshakes.get(entry.origin) !== entry) return;
    this.#handshakes.delete(entry.origin);
    this.#capacity.countHandshake(-1);
  }

  forget(entry: Entry): void {
    this.#endHandshake(entry);
    if (this.#sessions.get(entry.origin) === entry) this.#sessions.delete(entry.origin);
    this.#byId.delete(entry.id);
    this.#capacity.countPeer(entry.origin.host, -1);
  }
}
