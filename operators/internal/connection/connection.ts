import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import type { Address } from '../../../lib/base/address.js';
import { alertReceived, checkAlertLevel } from '../../../lib/messages/alert.js';
import type { DropListener } from '../../../lib/base/drop.js';
import { asDtlsError, type DtlsError } from '../../../lib/base/errors.js';
import { type Burst, PLAIN_READ_EPOCH, type ReadKeys } from '../../../lib/record/epoch.js';
import { ContentType, type OpenRecord } from '../../../lib/record/record.js';
import type { Opener } from '../endpoint/openings.js';
import type { Site } from '../endpoint/site.js';
import { Inlet } from '../plumbing/inlet.js';
import { Joint } from '../plumbing/joint.js';
import { type Handlers, listen } from '../plumbing/operate.js';
import { SessionHandle } from '../session/session-handle.js';
import { Conversation, type Output, type SessionWiring } from './conversation.js';
import type { Extras } from './extras.js';
import { firstHandshake } from './first-handshake.js';
import type { HandshakeResult } from './handshake-result.js';
import type { HandshakeWiring, Transmission } from './handshake-wiring.js';
import type { Peering } from './peering.js';
import type { Replies } from './replies.js';
import type { Sending } from './sending.js';
import type { Valve } from './valve.js';

const NO_KEYS_YET: ReadKeys = { epochs: [PLAIN_READ_EPOCH], awaited: 1 };

/** The stages of one peer, in the order in which its records pass them. All peers of a link share this. */
export interface Pipeline<In> {
  readonly site: Site;
  readonly extras: () => Extras;
  inbound(peering: Peering): OperatorFunction<In, OpenRecord>;
  untilFinished(wiring: HandshakeWiring): OperatorFunction<OpenRecord, Transmission>;
  afterwards(wiring: SessionWiring, extras: () => Extras): OperatorFunction<OpenRecord, Output>;
  readonly outbound: Sending;
}

/** The other side of a connection. */
export interface Counterpart {
  readonly address: Address;
  readonly open: Opener;
  /** In place of a first handshake, for a session that another server has handed over. */
  readonly imported?: HandshakeResult;
}

/**
 * Runs the pipeline for one peer, and emits the session once it is established. Completes after a clean close, and
 * errors if the handshake fails or the session ends in any other way. Unsubscribing closes the session, or abandons
 * the handshake in silence.
 */
export function connection<In>(
  pipeline: Pipeline<In>,
  peer: Counterpart,
): OperatorFunction<In, SessionHandle> {
  return (wire) =>
    new Observable<SessionHandle>((subscriber) => {
      new Connection(subscriber, pipeline, peer).run(wire, peer.imported);
    });
}

class Connection<In> implements Peering, Handlers<OpenRecord, SessionHandle> {
  readonly site: Site;
  readonly pipeline: Pipeline<In>;
  address: Address;
  readonly open: Opener;
  readonly records = new Inlet<OpenRecord>();
  readonly keys = new Inlet<ReadKeys>();
  readonly valve: Valve | undefined;
  readonly replies: Replies | undefined;
  readonly onDrop: DropListener = (reason) => this.site.runtime.dropped(reason, this.address);
  readonly newest = { epoch: 0, sequence: -1 };

  forget: (() => void) | undefined;
  readonly #out: Subscriber<SessionHandle>;

  #conversation: Conversation | undefined;
  #isAnnounced = false;

  constructor(out: Subscriber<SessionHandle>, pipeline: Pipeline<In>, { address, open }: Counterpart) {
    const { site } = pipeline;
    const { port, settings } = site;
    const { flow } = port.link;
    this.#out = out;
    this.site = site;
    this.pipeline = pipeline;
    this.address = address;
    this.open = open;
    // First, so that the session is closed while its stages still stand.
    out.add(this);
    this.valve = port.isConnection ? new (pipeline.extras().Valve)(port) : undefined;
    this.replies =
      flow &&
      this.valve &&
      new (pipeline.extras().Replies)(flow, this.valve, settings.limits.unsentBytes / 2, out);
  }

  get isEstablished(): boolean {
    return this.#conversation !== undefined;
  }

  run(wire: Observable<In>, imported: HandshakeResult | undefined): void {
    this.site.runtime.counts.handshakes++;

    listen(wire.pipe(this.pipeline.inbound(this)), this.#out, this);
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
    // Anyone can forge a record of epoch 0.
    if (this.#conversation && record.epoch > 0) SessionHandle.hear(this.#conversation.session);
    try {
      if (record.type === ContentType.alert && record.epoch > 0) checkAlertLevel(record.payload);
    } catch (error) {
      return this.records.error(error);
    }
    if (replies) replies.pace(record, this.records);
    else this.records.next(record);
  }

  error(error: unknown): void {
    this.records.error(error);
  }

  send(burst: Burst): void {
    this.pipeline.outbound.send(burst, this);
  }

  /** In 1.2 whoever forges records must not be able to start renegotiations. */
  onKeyWorn(): void {
    if (this.#conversation?.session.negotiated.protocol === '1.3') this.#conversation.renegotiations.next({});
  }

  /** During a handshake the retransmission timer answers it. */
  onRepeated(record: OpenRecord): void {
    this.#conversation?.branch?.onRepeated(record);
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
    this.#conversation?.session.close();
  }

  #begin(result: HandshakeResult): void {
    const { readEpoch, renegotiationState, handshakeEpoch } = result.established;
    const { extras } = this.pipeline;
    const conversation = new Conversation(this, result, extras);
    const stages = this.pipeline.afterwards(conversation.wiring(result), extras);
    this.records.pipe(stages).subscribe(Joint.last(conversation));
    const { session } = conversation;
    this.#conversation = conversation;
    if (!renegotiationState?.deferredAuth) this.#announce(session);
    // Only now, since this lets through the records that overtook Finished.
    this.keys.next({ epochs: handshakeEpoch ? [handshakeEpoch, readEpoch] : [readEpoch] });
    if (renegotiationState?.deferredAuth) {
      extras()
        .identify(session, renegotiationState.deferredAuth)
        .subscribe({
          next: () => this.#announce(session),
          error: (error) => this.records.error(error),
        });
    }
    conversation.search();
  }

  #announce(session: SessionHandle): void {
    const { counts } = this.site.runtime;
    this.#isAnnounced = true;
    counts.handshakes--;
    counts.sessions++;
    counts[session.isImported ? 'imported' : 'established']++;
    this.#out.next(session);
  }
}
