import { type OperatorFunction, Subject, type Subscriber, Subscription } from 'rxjs';
import { type Address, AddressMap } from '../../lib/address.js';
import type { Capacity } from '../../lib/admission/capacity.js';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import { alertContent } from '../../lib/alert.js';
import { bytesToHex } from '../../lib/bytes.js';
import { DtlsError } from '../../lib/errors.js';
import type { ClientHello } from '../../lib/handshake/hello.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { Session } from '../session.js';
import { operate } from './operate.js';
import type { Site } from './site.js';

interface Connection {
  readonly records: Subject<WireRecord>;
  readonly subscription: Subscription;
  /** The client's random, which tells a repeated hello from a new client at the same address. */
  readonly random: string;
  readonly cookie: string;
  readonly issued: number;
}

/** What is going on at one address. Both are present while a client that rebooted shakes hands again. */
interface Peer {
  session?: Connection | undefined;
  handshake?: Connection | undefined;
}

export type Connect = (hello: VerifiedHello) => OperatorFunction<WireRecord, Session>;

/** The peers of one link, by address. */
export class PeerTable {
  readonly #site: Site;
  readonly #capacity: Capacity;
  readonly #connect: Connect;
  readonly #peers = new AddressMap<Peer>();

  constructor(site: Site, capacity: Capacity, connect: Connect) {
    this.#site = site;
    this.#capacity = capacity;
    this.#connect = connect;
  }

  readonly isUnderWay = (hello: ClientHello, from: Address): boolean => {
    const handshake = this.#peers.get(from)?.handshake;
    return handshake?.random === bytesToHex(hello.random) && handshake.cookie === bytesToHex(hello.cookie);
  };

  /**
   * Gives each verified hello a connection and each record to its sender's, and emits the sessions. No
   * connection's end reaches the others. When the link ends, they all end with it, and this completes.
   */
  route(): OperatorFunction<WireRecord | VerifiedHello, Session> {
    return operate((subscriber) => {
      subscriber.add(() => this.#each((connection) => connection.subscription.unsubscribe()));
      return {
        next: (record) => ('hello' in record ? this.#admit(record, subscriber) : this.#forward(record)),
        error: (error) => {
          this.#each((connection) => connection.records.error(error));
          subscriber.complete();
        },
      };
    });
  }

  #each(act: (connection: Connection) => void): void {
    for (const { session, handshake } of this.#peers.values()) {
      if (handshake) act(handshake);
      if (session) act(session);
    }
  }

  #forward(record: WireRecord): void {
    const { session, handshake } = this.#peers.get(record.from) ?? {};
    if (!session && !handshake) this.#site.runtime.dropped('stray', record.from);
    // Both use epoch 1, and only its keys can tell whose a record is.
    if (!handshake || record.epoch > 0) session?.records.next(record);
    handshake?.records.next(record);
  }

  #admit(verified: VerifiedHello, sessions: Subscriber<Session>): void {
    const { port, runtime } = this.#site;
    const { from, hello } = verified;

    const known = this.#peers.get(from);
    // A hello with an older cookie is a straggler from an earlier connection.
    const isStale = [known?.session, known?.handshake].some((one) => one && verified.issued < one.issued);
    if (isStale || known?.session?.random === bytesToHex(hello.random)) {
      runtime.dropped('replayed', from);
    } else if (this.isUnderWay(hello, from)) {
      known?.handshake?.records.next(verified);
    } else {
      known?.handshake?.records.error(
        new DtlsError('session_replaced', 'The client began another handshake.'),
      );
      const refusal = this.#capacity.refusal(from.host, this.#peers.get(from) !== undefined);
      if (refusal) {
        port.send(WriteEpoch.answering(verified).seal(alertContent('internal_error')), from);
        runtime.failed(refusal, from);
      } else {
        const marks = {
          random: bytesToHex(hello.random),
          cookie: bytesToHex(hello.cookie),
          issued: verified.issued,
        };
        const records = this.#open(from, marks, this.#connect(verified), sessions);
        records.next(verified);
      }
    }
  }

  #open(
    from: Address,
    marks: Omit<Connection, 'records' | 'subscription'>,
    pipeline: ReturnType<Connect>,
    sessions: Subscriber<Session>,
  ): Subject<WireRecord> {
    const capacity = this.#capacity;
    const peer = this.#peers.get(from) ?? {};
    if (!peer.session) capacity.countPeer(from.host, 1);
    this.#peers.set(from, peer);

    const subscription = new Subscription(() => {
      if (peer.handshake === connection) endHandshake();
      if (peer.session === connection) peer.session = undefined;
      if (peer.session ?? peer.handshake) return;
      this.#peers.delete(from);
      capacity.countPeer(from.host, -1);
    });
    const connection = { records: new Subject<WireRecord>(), subscription, ...marks };
    const endHandshake = (): void => {
      peer.handshake = undefined;
      capacity.countHandshake(-1);
    };
    const end = (): void => subscription.unsubscribe();

    peer.handshake = connection;
    capacity.countHandshake(1);
    subscription.add(
      connection.records.pipe(pipeline).subscribe({
        next(session) {
          // Only a verified Finished displaces the old session (RFC 6347 §4.2.8).
          const old = peer.session;
          peer.session = connection;
          endHandshake();
          old?.records.error(
            new DtlsError('session_replaced', 'The peer has connected again from the same address.'),
          );
          sessions.next(session);
        },
        error: end,
        complete: end,
      }),
    );
    return connection.records;
  }
}
