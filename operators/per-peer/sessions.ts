import type { OperatorFunction } from 'rxjs';
import { alertReceived } from '../../lib/messages/alert.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { HandshakeResult, Signal, Value } from '../endpoint/signal.js';
import { missingStage, SessionHandle } from '../session/session-handle.js';
import type { Session } from '../types/session.js';
import { operate } from '../util/operate.js';
import { AFTER_CLOSE } from './stage.js';

/** The values that a session's listeners hear of, besides `closed`. */
const EVENTS = new Set<Value['type']>([
  'message',
  'liveness',
  'heard',
  'unanswered',
  'drained',
  'migrated',
  'mtu',
  'rekeyed',
  'rekey_declined',
]);

/** Values that never reach the last stage of a complete pipeline, each with the stage that should have taken it. */
const TAKEN_BY: Partial<Record<Value['type'], string>> = {
  wire: 'openRecords',
  bytes: 'openStream',
  connect: 'handshake',
  ping: 'heartbeat',
  record: 'applicationData',
  end: 'closing',
  flight: 'sendQueue',
  transmit: 'sealRecords',
  sealed: 'sendDatagrams',
};

/**
 * The last stage of every pipeline. It emits each session. It hands a session's events to its subscribers once the
 * input that caused them has passed all stages.
 *
 * On a link with one peer, the stage ends with that peer. For a client it errors, unless the close was clean.
 */
export function sessions(endpoint: Endpoint): OperatorFunction<Signal, Session> {
  const { runtime, loop } = endpoint;
  const { counts } = runtime;

  return operate((subscriber) => ({
    next({ type, peer, value }) {
      if (peer.closed && !AFTER_CLOSE.has(type)) return;
      if (value.type === 'drop') runtime.dropped(value.reason, peer.address);
      else if (value.type === 'closed') onClosed(endpoint, peer, value);
      else if (value.type === 'done') {
        const error = endpoint.side === 'client' && failureOf(peer);
        loop.later(() => (error ? subscriber.error(error) : subscriber.complete()));
      } else if (value.type === 'established') onEstablished(endpoint, peer, value);
      else if (value.type === 'announce' && peer.session) {
        const { session } = peer;
        peer.isAnnounced = true;
        counts.handshakes--;
        counts.sessions++;
        counts[session.isImported ? 'imported' : 'established']++;
        loop.later(() => subscriber.next(session));
        endpoint.submit(peer, { type: 'search_path' });
      } else if (peer.session && EVENTS.has(type)) {
        loop.later(() => SessionHandle.deliver(peer.session, value));
      } else if (TAKEN_BY[type]) missingStage(TAKEN_BY[type]);
    },
  }));
}

function onEstablished(
  endpoint: Endpoint,
  peer: PeerState,
  { established, imported }: HandshakeResult,
): void {
  const session = (peer.session = new SessionHandle(endpoint, peer, established, imported !== undefined));
  const announce = (): void => endpoint.submit(peer, { type: 'announce' });
  const clientAuth = established.renegotiationState?.deferredAuth;
  if (!clientAuth) return imported ? undefined : announce();
  // The client's certificate is to travel under encryption, in a renegotiation. Both sides announce the session only
  // after that, so both see the same identity from the start.
  const onDeclined = (cause: DtlsError): void => {
    if (clientAuth === 'optional') return announce();
    const problem = `The client did not renegotiate to show its certificate. ${cause.message}`;
    endpoint.fail(peer, new DtlsError('certificate_required', problem, { cause }));
  };
  endpoint.loop.later(() => session.renegotiate().subscribe({ next: announce, error: onDeclined }));
}

function onClosed({ runtime, loop, io }: Endpoint, peer: PeerState, event: ClosedEvent): void {
  runtime.counts[peer.isAnnounced ? 'sessions' : 'handshakes']--;
  if (event.reason === 'dead' || event.reason === 'inactive') io.owesDelivery = false;
  loop.later(() => {
    SessionHandle.deliver(peer.session, event);
    const error = !peer.isAnnounced && failureOf(peer);
    if (error) runtime.failed(error, peer.address);
  });
}

/**
 * Returns the error that a peer closed with. Before the session is announced, the peer's close_notify is an error too.
 */
function failureOf({ closed, isAnnounced }: PeerState): DtlsError | undefined {
  if (closed?.reason !== 'peer' || isAnnounced) return closed?.error;
  return alertReceived({ fatal: false, description: 'close_notify' }, 'during the handshake');
}
