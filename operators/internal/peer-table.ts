import { type OperatorFunction, Subject, type Subscriber, Subscription } from 'rxjs';
import { type Address, AddressMap } from '../../lib/address.js';
import type { Capacity } from '../../lib/admission/capacity.js';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import { alertContent } from '../../lib/alert.js';
import { bytesToHex } from '../../lib/bytes.js';
import { DtlsError } from '../../lib/errors.js';
import { connectionId } from '../../lib/handshake/extensions.js';
import type { ClientHello } from '../../lib/handshake/hello.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { Session } from '../session.js';
import { operate } from './operate.js';
import type { Site } from './site.js';

interface Connection {
  readonly records: Subject<WireRecord>;
  readonly subscription: Subscription;
  /** Where its hello came from. */
  readonly origin: Address;
  /** The client's random, which tells a repeated hello from a new client at the same address. */
  readonly random: string;
  readonly cookie: string;
  readonly issued: number;
  /** Its Connection ID in hex, or the empty string. With one, its protected records are found by that alone. */
  readonly id: string;
}

export type Connect = (
  hello: VerifiedHello,
  connectionId: Uint8Array | undefined,
) => OperatorFunction<WireRecord, Session>;

/** The peers of one link. An address has both a session and a handshake while a client that rebooted connects again. */
export class PeerTable {
  readonly #site: Site;
  readonly #capacity: Capacity;
  readonly #connect: Connect;
  readonly #handshakes = new AddressMap<Connection>();
  readonly #sessions = new AddressMap<Connection>();
  readonly #byId = new Map<string, Connection>();

  constructor(site: Site, capacity: Capacity, connect: Connect) {
    this.#site = site;
    this.#capacity = capacity;
    this.#connect = connect;
  }

  readonly isUnderWay = (hello: ClientHello, from: Address): boolean => {
    const handshake = this.#handshakes.get(from);
    return handshake?.random === bytesToHex(hello.random) && handshake.cookie === bytesToHex(hello.cookie);
  };

  /**
   * Gives each verified hello a connection and each record to its sender's, and emits the sessions. No
   * connection's end reaches the others. When the link ends, they all end with it, and this completes.
   */
  route(): OperatorFunction<WireRecord | VerifiedHello, Session> {
    return operate((subscriber) => {
      subscriber.add(() => {
        for (const { subscription } of this.#all()) subscription.unsubscribe();
      });
      return {
        next: (record) => ('hello' in record ? this.#admit(record, subscriber) : this.#forward(record)),
        error: (error) => {
          for (const { records } of this.#all()) records.error(error);
          subscriber.complete();
        },
      };
    });
  }

  #all(): Set<Connection> {
    return new Set([...this.#handshakes.values(), ...this.#sessions.values(), ...this.#byId.values()]);
  }

  /** A session that is known by its address alone, and that a new one from there replaces. */
  #tiedTo(address: Address): Connection | undefined {
    const session = this.#sessions.get(address);
    return session?.id === '' ? session : undefined;
  }

  #forward(record: WireRecord): void {
    const { from, connectionId, epoch, unifiedHeader } = record;
    const handshake = connectionId ? undefined : this.#handshakes.get(from);
    const session = connectionId ? this.#byId.get(bytesToHex(connectionId)) : this.#tiedTo(from);
    if (!session && !handshake) this.#site.runtime.dropped('stray', from);
    // Both use the same epochs, and only the keys can tell whose a record is.
    if (!handshake || epoch > 0 || unifiedHeader) session?.records.next(record);
    handshake?.records.next(record);
  }

  #admit(verified: VerifiedHello, sessions: Subscriber<Session>): void {
    const { port, runtime } = this.#site;
    const { from, hello } = verified;
    const [session, handshake] = [this.#sessions.get(from), this.#handshakes.get(from)];
    // A hello with an older cookie is a straggler from an earlier connection, unless the clock was set back.
    const isStale = [session, handshake].some(
      (one) => one && verified.issued < one.issued && one.issued <= runtime.now(),
    );
    if (isStale || session?.random === bytesToHex(hello.random)) {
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
          origin: from,
          random: bytesToHex(hello.random),
          cookie: bytesToHex(hello.cookie),
          issued: verified.issued,
          id: id ? bytesToHex(id) : '',
        };
        this.#open(marks, this.#connect(verified, id), sessions).records.next(verified);
      }
    }
  }

  #allocateId({ extensions }: ClientHello): Uint8Array | undefined {
    const { connectionIdLength, crypto } = this.#site.settings;
    if (connectionIdLength === undefined || !extensions.has(connectionId.type)) return undefined;
    let id;
    do id = crypto.randomBytes(connectionIdLength);
    while (this.#byId.has(bytesToHex(id)));
    return id;
  }

  #open(
    marks: Omit<Connection, 'records' | 'subscription'>,
    pipeline: ReturnType<Connect>,
    sessions: Subscriber<Session>,
  ): Connection {
    const { origin, id } = marks;
    const subscription = new Subscription(() => this.#remove(connection));
    const connection = { records: new Subject<WireRecord>(), subscription, ...marks };
    const end = (): void => subscription.unsubscribe();

    this.#handshakes.set(origin, connection);
    if (id !== '') this.#byId.set(id, connection);
    this.#capacity.countHandshake(1);
    this.#capacity.countPeer(origin.host, 1);
    subscription.add(
      connection.records.pipe(pipeline).subscribe({
        next: (session) => {
          this.#promote(connection);
          sessions.next(session);
        },
        error: end,
        complete: end,
      }),
    );
    return connection;
  }

  /**
   * Only a verified Finished displaces the old session (RFC 6347 §4.2.8). One with an ID lives on: its device
   * may be asleep, while a NAT has given its port to another.
   */
  #promote(connection: Connection): void {
    const old = this.#tiedTo(connection.origin);
    this.#endHandshake(connection);
    this.#sessions.set(connection.origin, connection);
    old?.records.error(
      new DtlsError('session_replaced', 'The peer has connected again from the same address.'),
    );
  }

  #endHandshake(connection: Connection): void {
    if (this.#handshakes.get(connection.origin) !== connection) return;
    this.#handshakes.delete(connection.origin);
    this.#capacity.countHandshake(-1);
  }

  #remove(connection: Connection): void {
    this.#endHandshake(connection);
    if (this.#sessions.get(connection.origin) === connection) this.#sessions.delete(connection.origin);
    this.#byId.delete(connection.id);
    this.#capacity.countPeer(connection.origin.host, -1);
  }
}
