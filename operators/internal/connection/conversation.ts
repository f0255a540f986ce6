import type { OperatorFunction } from 'rxjs';
import type { DropReason } from '../../../lib/drop.js';
import type { Established } from '../../../lib/handshake/established.js';
import { type Burst, keyExhausted } from '../../../lib/record/epoch.js';
import type { OpenRecord } from '../../../lib/record/record.js';
import { Outbox, type OutboxEvents } from '../../../lib/session/outbox.js';
import type { Resend } from '../../after-handshake.js';
import { alerts } from '../../alerts.js';
import { applicationData } from '../../application-data.js';
import { byContentType } from '../../by-content-type.js';
import { closing } from '../../closing.js';
import type { ClosedEvent, SessionMessageEvent, MigratedEvent, MtuEvent } from '../../events.js';
import { heartbeat } from '../../heartbeat.js';
import type {
  Challenge,
  Challenged,
  HeartbeatCommand,
  HeartbeatOutput,
  Probe,
} from '../../heartbeat-types.js';
import { inactivity } from '../../inactivity.js';
import type { Route } from '../../migration.js';
import type { Peering } from '../endpoint/site.js';
import { Inlet } from '../plumbing/inlet.js';
import { type Handlers, Joint } from '../plumbing/joint.js';
import { Sender } from '../session/sender.js';
import { SessionHandle } from '../session/session-handle.js';
import type { Discovery } from './discovery.js';
import type { HandshakeResult } from './establish.js';
import { keyUpdates } from './key-updates.js';
import type { Renegotiate, RenegotiationNews } from './renegotiation.js';

type Output =
  | HeartbeatOutput
  | RenegotiationNews
  | Resend
  | Route
  | Challenge
  | Probe
  | SessionMessageEvent
  | MigratedEvent
  | MtuEvent
  | ClosedEvent;

/** The state of the handshake's branch, at a moment when nothing of it is under way. */
export interface Settled {
  readonly established: Established;
  /** The message_seq of the last message that came from the peer. */
  readonly finished: number;
}

const modesOf = ({ negotiated, readEpoch }: Established) => ({
  canPing: negotiated.heartbeat.canPing,
  answer: negotiated.heartbeat.answer,
  // In 1.3 they go on across KeyUpdates.
  epoch: negotiated.protocol === '1.3' ? 0 : readEpoch.number,
});

/**
 * The stages of an established session. They know nothing of each other: this feeds what each emits to the one
 * that it is meant for, and `session` is the user's end of them. Completing the records closes it.
 */
export class Conversation implements Handlers<Output>, OutboxEvents {
  readonly peering: Peering;
  readonly session: SessionHandle;
  readonly outbox: Outbox;
  readonly sender: Sender;
  readonly commands = new Inlet<HeartbeatCommand>();
  readonly renegotiations = new Inlet<Renegotiate>();
  /** The latest handshake's. */
  exporter: Established['exporter'];
  isRenegotiating = false;
  /** The handshake's branch sets it. */
  branch: { settled(): Settled | undefined } | undefined;
  #modes: ReturnType<typeof modesOf>;
  readonly #results: Inlet<Challenged> | undefined;
  readonly #discovery: Discovery | undefined;

  constructor(peering: Peering, first: HandshakeResult) {
    const { site, records } = peering;
    const { settings } = site;
    const { established, imported } = first;
    const { negotiated } = established;
    this.peering = peering;
    this.exporter = established.exporter;
    this.#modes = modesOf(established);
    this.outbox = new Outbox(established.writeEpoch, site.datagramSize, settings.limits.unsentBytes, this);
    this.sender = new Sender(site, this.outbox);
    this.session = new SessionHandle(this, established, imported);
    this.#results = site.side === 'server' && negotiated.connectionId?.ours.length ? new Inlet() : undefined;
    this.#discovery =
      settings.pathMtu && new (site.extras().Discovery)(peering, this.outbox, settings.pathMtu);
    records.pipe(this.#branches(first), closing()).subscribe(Joint.last(this));
  }

  #branches(first: HandshakeResult) {
    const { site, onDrop, address, newest, valve } = this.peering;
    const { settings, heartbeatSchedule: retransmission, runtime, port } = site;
    const { crypto, inactivityTimeout: timeout } = settings;
    const { scheduler } = runtime;
    const { sequel, negotiated } = first.established;
    const { canPing, answer, epoch } = this.#modes;
    const [results, discovery] = [this.#results, this.#discovery];
    const migration = results && site.extras().migration?.({ address, after: newest, results });
    const isDeaf = valve && SessionHandle.isBackedUp.bind(undefined, this.session);
    const handshakes: OperatorFunction<OpenRecord, Output> = sequel
      ? keyUpdates(this, { ...first, sequel })
      : site.extras().renegotiation(this, first);

    return byContentType(
      // First, so that whatever answers a record goes to the address that it came from.
      ...(migration ? [migration] : []),
      handshakes,
      heartbeat({
        canPing,
        answer,
        epoch,
        idle: this.session.idle,
        lead: site.nextLead?.() ?? 0,
        commands: this.commands,
        retransmission,
        reliable: !site.retransmission,
        scheduler,
        crypto,
        explain: port.explain,
        isDeaf,
        onDrop,
      }),
      ...(discovery ? [discovery.branch()] : []),
      ...(timeout === Infinity ? [] : [inactivity({ timeout, scheduler, isDeaf })]),
      alerts({ onDrop, protocol: negotiated.protocol }),
      applicationData(),
    );
  }

  next(output: Output): void {
    const { session, outbox } = this;
    switch (output.type) {
      case 'send':
        return outbox.send(output.content);
      case 'resend':
        return outbox.sendBurst(output.burst);
      case 'route':
        return this.#follow(output);
      case 'probe':
      case 'challenge':
        return this.commands.next(output);
      case 'send_probe':
        return this.#discovery?.send(output.content);
      case 'probed':
        return this.#discovery?.note(output);
      case 'challenged':
        return this.#results?.next(output);
      case 'renegotiation_began':
        this.isRenegotiating = true;
        return this.commands.next({ type: 'pause' });
      case 'renegotiation_done':
        return this.#renew(output);
      case 'renegotiation_declined':
        this.#resume();
        return SessionHandle.deliver(session, output);
      case 'closed':
        outbox.close();
        SessionHandle.deliver(session, output);
        return this.peering.end(output.error);
      default:
        return SessionHandle.deliver(session, output);
    }
  }

  search(): void {
    this.#discovery?.search(this.#modes.canPing);
  }

  emit(burst: Burst): void {
    this.peering.send(burst);
  }

  onKeyWorn(): void {
    this.renegotiations.next({ isUrgent: true });
  }

  onKeyExhausted(): void {
    this.peering.records.error(keyExhausted());
  }

  onDrop(reason: DropReason): void {
    this.peering.onDrop(reason);
  }

  #follow({ address, isNew, allowance }: Route): void {
    const { peering, outbox } = this;
    peering.address = address;
    if (isNew) outbox.datagramSize = Math.min(outbox.datagramSize, peering.site.datagramSize);
    peering.site.port.turn(() => outbox.allow(allowance, isNew));
    this.sender.recheck();
    if (allowance === Infinity) this.search();
  }

  #renew(news: Extract<Output, { type: 'renegotiation_done' }>): void {
    const { established } = news;
    const wasHandshake = this.isRenegotiating;
    this.exporter = established.exporter;
    this.#modes = modesOf(established);
    this.#resume(established.writeEpoch);
    SessionHandle.deliver(this.session, news);
    if (wasHandshake) this.search();
  }

  #resume(epoch = this.outbox.epoch): void {
    // A KeyUpdate has not paused the heartbeats.
    const wasHandshake = this.isRenegotiating;
    this.isRenegotiating = false;
    this.peering.site.port.turn(() => this.outbox.resume(epoch));
    if (wasHandshake) this.#resumeHeartbeats();
    this.sender.recheck();
  }

  /** Unless what was waiting has begun the next handshake already. */
  #resumeHeartbeats(): void {
    if (!this.isRenegotiating) this.commands.next({ type: 'resume', ...this.#modes });
  }
}
