import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import type { Address } from '../../../lib/address.js';
import { alertReceived } from '../../../lib/alert.js';
import type { DropListener } from '../../../lib/drop.js';
import { asDtlsError, type DtlsError } from '../../../lib/errors.js';
import { type Burst, PLAIN_READ_EPOCH, type ReadKeys } from '../../../lib/record/epoch.js';
import type { OpenRecord } from '../../../lib/record/record.js';
import type { Session } from '../../session.js';
import type { Opener } from '../endpoint/openings.js';
import type { Peering, Site } from '../endpoint/site.js';
import { Inlet } from '../plumbing/inlet.js';
import { type Handlers, listen } from '../plumbing/operate.js';
import type { Carrier } from './carriers.js';
import { Conversation } from './conversation.js';
import type { HandshakeResult } from './establish.js';
import { firstHandshake } from './first-handshake.js';
import { Replies } from './replies.js';
import type { Sending } from './sending.js';
import { Valve } from './valve.js';

const NO_KEYS_YET: ReadKeys = { epochs: [PLAIN_READ_EPOCH], awaited: 1 };

/**
 * The pipeline for one peer, from its records to its session. Emits the session once it is established, which
 * an `imported` one is already. Completes after a clean close, and errors if the handshake fails or the session
 * ends in any other way. Unsubscribing closes the session, or abandons the handshake in silence.
 */
export function connection<In>(
  site: Site,
  carrier: Carrier<In>,
  address: Address,
  open: Opener,
  imported?: HandshakeResult,
): OperatorFunction<In, Session> {
  return (wire) =>
    new Observable<Session>((subscriber) => {
      new Connection(subscriber, site, address, open, carrier.outbound).run(wire, carrier, imported);
    });
}

class Connection implements Peering, Handlers<OpenRecord, Session> {
  readonly site: Site;
  address: Address;
  readonly open: Opener;
  readonly records = new Inlet<OpenRecord>();
  readonly keys = new Inlet<ReadKeys>();
  readonly valve: Valve | undefined;
  readonly replies: Replies | undefined;
  readonly onDrop: DropListener = (reason) => this.site.runtime.dropped(reason, this.address);
  readonly newest = { epoch: 0, sequence: -1 };
  conversation: Conversation | undefined;
  forget: (() => void) | undefined;
  readonly #out: Subscriber<Session>;
  readonly #sending: Sending;
  #isAnnounced = false;

  constructor(out: Subscriber<Session>, site: Site, address: Address, open: Opener, sending: Sending) {
    this.#sending = sending;
    const { port, settings } = site;
    const { flow } = port.link;
    this.#out = out;
    this.site = site;
    this.address = address;
    this.open = open;
    // First, so that the session is closed while its stages still stand.
    out.add(this);
    this.valve = port.isConnection ? new Valve(port) : undefined;
    this.replies = flow && this.valve && new Replies(flow, this.valve, settings.limits.unsentBytes / 2, out);
  }

  run<In>(wire: Observable<In>, carrier: Carrier<In>, imported: HandshakeResult | undefined): void {
    this.site.runtime.counts.handshakes++;

    listen(wire.pipe(carrier.inbound(this)), this.#out, this);
    if (imported) {
      const { number: epoch, firstSequence = 0 } = imported.established.readEpoch;
      Object.assign(this.newest, { epoch, sequence: firstSequence - 1 });
      this.#begin(imported);
      return;
    }
    this.keys.next(NO_KEYS_YET);
    listen(firstHandshake(this), this.#out, {
      next: (result) => this.site.port.turn(() => this.#begin(result)),
      error: (error) => this.end(asDtlsError(error)),
      complete: () => undefined,
    });
  }

  next(record: OpenRecord): void {
    const { newest, replies } = this;
    if (record.epoch > newest.epoch) {
      Object.assign(newest, { epoch: record.epoch, sequence: record.sequence });
    } else if (record.epoch === newest.epoch && record.sequence > newest.sequence) {
      newest.sequence = record.sequence;
    }
    if (replies) replies.pace(record, this.records);
    else this.records.next(record);
  }

  error(error: unknown): void {
    this.records.error(error);
  }

  send(burst: Burst): void {
    this.#sending.send(burst, this);
  }

  end(cause: DtlsError | undefined): void {
    // Short of our own teardown, a session that nobody has seen can close cleanly only at the peer's wish.
    const isCutShort = !cause && !this.#isAnnounced && !this.#out.closed;
    const error = isCutShort
      ? alertReceived({ fatal: false, description: 'close_notify' }, 'during the handshake')
      : cause;
    // A session that ends with a fatal alert must not be resumed (RFC 5246 §7.2.2).
    if (error?.alert !== undefined && error.alert !== 'close_notify') this.forget?.();
    if (error && !this.#isAnnounced) this.site.runtime.failed(error, this.address);
    if (error) this.#out.error(error);
    else this.#out.complete();
  }

  unsubscribe(): void {
    this.site.runtime.counts[this.#isAnnounced ? 'sessions' : 'handshakes']--;
    this.conversation?.session.close();
  }

  #begin(result: HandshakeResult): void {
    const { readEpoch, binding, handshakeEpoch } = result.established;
    const conversation = new Conversation(this, result);
    const { session } = conversation;
    this.conversation = conversation;
    if (!binding?.deferredAuth) this.#announce(session);
    // Only now, since this lets through the records that overtook Finished.
    this.keys.next({ epochs: handshakeEpoch ? [handshakeEpoch, readEpoch] : [readEpoch] });
    if (binding?.deferredAuth) {
      const { identify } = this.site.extras();
      identify(session, binding.deferredAuth).subscribe({
        next: () => this.#announce(session),
        error: (error) => this.records.error(error),
      });
    }
    conversation.search();
  }

  #announce(session: Session): void {
    const { counts } = this.site.runtime;
    this.#isAnnounced = true;
    counts.handshakes--;
    counts.sessions++;
    counts[session.isImported ? 'imported' : 'established']++;
    this.#out.next(session);
  }
}
