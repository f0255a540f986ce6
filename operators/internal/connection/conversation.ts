import type { DropReason } from '../../../lib/base/drop.js';
import type { Established } from '../../../lib/handshake/established.js';
import { type Burst, keyExhausted } from '../../../lib/record/epoch.js';
import { Outbox, type OutboxEvents } from '../../../lib/session/outbox.js';
import type { Resend } from '../../after-handshake.js';
import type { AlertsOptions } from '../../alerts.js';
import type { ClosedEvent, SessionMessageEvent, MigratedEvent, MtuEvent } from '../../events.js';
import type {
  Challenge,
  Challenged,
  HeartbeatCommand,
  HeartbeatOutput,
  HeartbeatStageOptions,
  Probe,
} from '../../heartbeat-types.js';
import type { InactivityOptions } from '../../inactivity.js';
import type { MigrationOptions, Route } from '../../migration.js';
import { Inlet } from '../plumbing/inlet.js';
import type { Handlers } from '../plumbing/joint.js';
import { Sender } from '../session/sender.js';
import { SessionHandle } from '../session/session-handle.js';
import type { SessionState } from '../session/state.js';
import type { Discovery } from './discovery.js';
import type { Extras } from './extras.js';
import type { HandshakeResult } from './handshake-result.js';
import type { Peering } from './peering.js';
import type { Rekeying, Renegotiate, RenegotiationNews } from './rekeying.js';

export type Output =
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

/** The arguments of an established session's stages. A stage that has none is left out. */
export interface SessionWiring {
  readonly migration: MigrationOptions | undefined;
  readonly rekeying: Rekeying;
  readonly first: HandshakeResult;
  readonly heartbeat: HeartbeatStageOptions;
  readonly discovery: Discovery | undefined;
  readonly inactivity: InactivityOptions | undefined;
  readonly alerts: AlertsOptions;
}

const modesOf = ({ negotiated, readEpoch }: Established) => ({
  canPing: negotiated.heartbeat.canPing,
  answer: negotiated.heartbeat.answer,
  // In 1.3 they go on across KeyUpdates.
  epoch: negotiated.protocol === '1.3' ? 0 : readEpoch.number,
});

/**
 * Joins the stages of an established session. They know nothing of each other: this feeds what each emits to the one
 * that it is meant for, and `session` is the user's end of them. Completing the records closes it.
 */
export class Conversation implements Handlers<Output>, OutboxEvents, SessionState {
  readonly peering: Peering;
  readonly session: SessionHandle;
  readonly outbox: Outbox;
  readonly sender: Sender;
  readonly commands = new Inlet<HeartbeatCommand>();
  readonly renegotiations = new Inlet<Renegotiate>();

  exporter: Established['exporter'];
  isRenegotiating = false;
  branch: Rekeying['branch'];
  #modes: ReturnType<typeof modesOf>;
  readonly #results: Inlet<Challenged> | undefined;
  readonly #discovery: Discovery | undefined;

  constructor(peering: Peering, first: HandshakeResult, extras: () => Extras) {
    const { site } = peering;
    const { settings } = site;
    const { established, imported } = first;
    const { negotiated } = established;
    this.peering = peering;
    this.exporter = established.exporter;
    this.#modes = modesOf(established);
    this.outbox = new Outbox(established.writeEpoch, site.datagramSize, settings.limits.unsentBytes, this);
    this.sender = new Sender(site, this.outbox, extras);
    this.session = new SessionHandle(this, established, imported);
    this.#results = site.side === 'server' && negotiated.connectionId?.ours.length ? new Inlet() : undefined;
    this.#discovery = settings.pathMtu && new (extras().Discovery)(peering, this.outbox, settings.pathMtu);
  }

  wiring(first: HandshakeResult): SessionWiring {
    const { site, onDrop, address, newest, valve } = this.peering;
    const { settings, heartbeatSchedule: retransmission, runtime, port } = site;
    const { crypto, inactivityTimeout: timeout } = settings;
    const { scheduler } = runtime;

    const { canPing, answer, epoch } = this.#modes;
    const results = this.#results;
    const isDeaf = valve && SessionHandle.isBackedUp.bind(undefined, this.session);
    return {
      migration: results && { address, after: newest, results },
      rekeying: this,
      first,
      heartbeat: {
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
      },
      discovery: this.#discovery,
      inactivity: timeout === Infinity ? undefined : { timeout, scheduler, isDeaf },
      alerts: { onDrop, protocol: first.established.negotiated.protocol },
    };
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
