import { Subject } from 'rxjs';
import type { DtlsError } from '../../lib/errors.js';
import type { Established } from '../../lib/handshake/machine.js';
import { keyExhausted } from '../../lib/record/epoch.js';
import { Outbox } from '../../lib/record/outbox.js';
import { alerts } from '../alerts.js';
import { applicationData } from '../application-data.js';
import { byContentType } from '../by-content-type.js';
import { closing } from '../closing.js';
import { heartbeat } from '../heartbeat.js';
import type { Challenged, HeartbeatCommand } from '../heartbeat-types.js';
import { inactivity } from '../inactivity.js';
import type { Route } from '../migration.js';
import type { Session } from '../session.js';
import type { Handover } from './establish.js';
import { keyUpdates } from './key-updates.js';
import type { Renegotiate } from './renegotiation.js';
import { Sender } from './sender.js';
import { SessionHandle, type SessionState } from './session-handle.js';
import type { Peering } from './site.js';

const modesOf = ({ negotiated, writeEpoch }: Established) => ({
  ...negotiated.heartbeat,
  epoch: writeEpoch.number,
});

/**
 * Starts the stages of an established session on the connection's records, feeds what each emits to the
 * one that it is meant for, and gives `announce` the user's end of them. Completing the records closes it.
 */
export function converse(
  peering: Peering,
  first: Handover,
  end: (error: DtlsError | undefined) => void,
  announce: (session: Session) => void,
): void {
  const { site, records, onDrop, address } = peering;
  const { port, settings, heartbeatSchedule: retransmission, runtime } = site;
  const { idle, crypto, inactivityTimeout: timeout, limits } = settings;
  const { scheduler } = runtime;
  const { sequel, negotiated } = first.established;

  const commands = new Subject<HeartbeatCommand>();
  const renegotiations = new Subject<Renegotiate>();
  const migration =
    site.side === 'server' && negotiated.connectionId?.ours.length ? site.extras().migration : undefined;
  const results = migration && new Subject<Challenged>();
  const outbox = new Outbox(first.established.writeEpoch, site.datagramSize, limits.unsentBytes, {
    emit: peering.send,
    onKeyWorn: () => renegotiations.next({ isUrgent: true }),
    onKeyExhausted: () => records.error(keyExhausted()),
    onDrop,
  });
  const discovery = settings.pathMtu && new (site.extras().Discovery)(peering, outbox, settings.pathMtu);
  const sender = new Sender(site, outbox);
  const state: SessionState = {
    peering,
    established: first.established,
    outbox,
    sender,
    commands,
    renegotiations,
  };
  const session = new SessionHandle(state);
  const isDeaf = peering.valve && (() => SessionHandle.isBackedUp(session));
  const search = (): void => discovery?.search(state.established.negotiated.heartbeat.canPing);

  if (sequel) peering.onKeyWorn = () => renegotiations.next({});

  function follow({ address, isNew, allowance }: Route): void {
    peering.address = address;
    if (isNew) outbox.datagramSize = Math.min(outbox.datagramSize, site.datagramSize);
    port.turn(() => outbox.allow(allowance, isNew));
    sender.recheck();
    if (allowance === Infinity) search();
  }

  function resume(established: Established): void {
    state.established = established;
    state.isRenegotiating = false;
    port.turn(() => outbox.resume(established.writeEpoch));
    // A KeyUpdate has not paused the heartbeats.
    if (!sequel) commands.next({ type: 'resume', ...modesOf(established) });
    sender.recheck();
  }

  const outputs = records.pipe(
    byContentType(
      // First, so that whatever answers a record goes to the address that it came from.
      ...(migration && results ? [migration({ address, after: peering.lastOfHandshake, results })] : []),
      sequel
        ? keyUpdates(peering, { ...first, sequel }, outbox, renegotiations)
        : site.extras().renegotiation(peering, first, outbox, renegotiations),
      heartbeat({
        ...modesOf(state.established),
        idle,
        commands,
        retransmission,
        reliable: !site.retransmission,
        scheduler,
        crypto,
        explain: () => port.trouble,
        isDeaf,
        onDrop,
      }),
      ...(discovery ? [discovery.branch()] : []),
      ...(timeout === Infinity ? [] : [inactivity({ timeout, scheduler, isDeaf })]),
      alerts({ onDrop, protocol: negotiated.protocol }),
      applicationData(),
    ),
    closing(),
  );

  outputs.subscribe((output) => {
    switch (output.type) {
      case 'send':
        return outbox.send(output.content);
      case 'resend':
        return outbox.sendBurst(output.burst);
      case 'route':
        return follow(output);
      case 'probe':
      case 'challenge':
        return commands.next(output);
      case 'send_probe':
        return discovery?.send(output.content);
      case 'probed':
        return discovery?.note(output);
      case 'challenged':
        return results?.next(output);
      case 'renegotiation_began':
        state.isRenegotiating = true;
        return commands.next({ type: 'pause' });
      case 'renegotiation_done':
        resume(output.established);
        SessionHandle.deliver(session, output);
        return sequel ? undefined : search();
      case 'renegotiation_declined':
        resume(state.established);
        return SessionHandle.deliver(session, output);
      case 'closed':
        outbox.close();
        SessionHandle.deliver(session, output);
        return end(output.error);
      default:
        return SessionHandle.deliver(session, output);
    }
  });

  announce(session);
  search();
}
