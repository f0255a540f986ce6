import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import type { Address } from '../../lib/base/address.js';
import type { DtlsError } from '../../lib/base/errors.js';
import type { Established } from '../../lib/handshake/established.js';
import type { Burst, ReadEpoch, WriteEpoch } from '../../lib/record/epoch.js';
import type { Content, OpenRecord, WireRecord } from '../../lib/record/record.js';
import type { AlertEvent } from '../../lib/session/closing.js';
import type { Drop, Fail, Rekey, RekeyEffect, Resend } from '../../lib/session/effects.js';
import type { ClosedEvent, RenegotiatedEvent, SessionEvent } from '../../lib/session/events.js';
import type { HandshakeAcks } from '../../lib/session/handshake-acks.js';
import type { HeartbeatCommand, HeartbeatOutput } from '../../lib/session/heartbeat-types.js';
import type { PathSettled } from '../../lib/session/migration.js';
import type { PathSize } from '../../lib/session/path-mtu.js';
import type { HandshakeCommand } from '../../lib/session/renegotiation.js';
import type { SctpMessage } from '../../lib/session/sealing.js';
import type { Route, Transmit } from '../../lib/session/send-queue.js';
import type { PeerState } from './peer-state.js';

/** What a handshake leaves to the session. */
export interface HandshakeResult {
  readonly established: Established;
  /** The message_seq of the peer's last message. */
  readonly finished: number | undefined;
  readonly lastFlight?: Burst | undefined;
  readonly acks?: HandshakeAcks | undefined;
  /** Present for a session that was handed over, or that has woken. `adopt` announces such a session itself. */
  readonly imported?: { readonly idle: number | undefined; readonly heardAt: number | undefined };
}

/** A record on its way in. */
type Inbound =
  | { readonly type: 'wire'; readonly record: WireRecord | OpenRecord }
  | { readonly type: 'bytes'; readonly data: Uint8Array }
  /** The keys have changed, or reading is no longer paused, so records that wait may be read. */
  | { readonly type: 'read' }
  | { readonly type: 'record' | 'copy'; readonly record: OpenRecord }
  | { readonly type: 'forged'; readonly record: WireRecord }
  | { readonly type: 'link_closed'; readonly error: DtlsError };

/** The steps of a peer's life, in their order. */
type Lifecycle =
  | { readonly type: 'connect'; readonly hello?: VerifiedHello }
  | ({ readonly type: 'established' | 'renegotiated' } & HandshakeResult)
  /** The session is ready for the user. */
  | { readonly type: 'announce' }
  | { readonly type: 'end'; readonly event: ClosedEvent }
  /** The peer has closed, and was the link's only peer. */
  | { readonly type: 'done' };

/** What stages tell each other. */
type Notice =
  | { readonly type: 'deadline' | 'search_path' }
  /** A record has come from a peer that was silent. */
  | { readonly type: 'heard' }
  /** The send queue may have released the messages that it held. */
  | { readonly type: 'drained' }
  | { readonly type: 'next_epoch'; readonly epoch: ReadEpoch }
  | { readonly type: 'renegotiation_failed'; readonly error: DtlsError }
  | HandshakeCommand
  | HeartbeatCommand
  | HeartbeatOutput
  | Rekey
  | RekeyEffect
  | Route
  | PathSettled
  | PathSize
  | AlertEvent
  | Drop
  | Fail;

/** Records on their way out. */
type Outbound =
  | Resend
  | { readonly type: 'retransmit'; readonly burst: Burst }
  /** A flight of a handshake. `epoch` is the epoch that the handshake writes in after this flight. */
  | { readonly type: 'flight'; readonly burst: Burst; readonly epoch: WriteEpoch }
  | { readonly type: 'last_alert'; readonly content: Content }
  | Transmit
  | ({
      readonly type: 'sealed';
      readonly isProbe: boolean | undefined;
      readonly to: Address | undefined;
    } & Burst<Uint8Array>)
  | ({ readonly type: 'sctp_message' } & SctpMessage);

export type Value = Inbound | Lifecycle | Notice | Outbound | Exclude<SessionEvent, RenegotiatedEvent>;

declare const opaque: unique symbol;

/**
 * What flows between the stages of {@link perPeer}: a record, a deadline, a command or an event, together with the peer
 * that it is about. It is opaque. To reach the records, use `perPeer.inboundStage` or `perPeer.outboundStage`.
 */
export interface Signal {
  /** @internal A copy of `value.type`. Signals all have one shape while values have many, so this is faster to read. */
  readonly type: Value['type'];
  /** @internal */
  readonly peer: PeerState;
  /** @internal */
  readonly value: Value;
  readonly [opaque]?: never;
}

export const signalOf = (peer: PeerState, value: Value): Signal => ({ type: value.type, peer, value });
