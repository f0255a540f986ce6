import { BehaviorSubject, Observable, type OperatorFunction, Subject, Subscription } from 'rxjs';
import type { Address } from '../../lib/address.js';
import { alertReceived } from '../../lib/alert.js';
import { asDtlsError, type DtlsError } from '../../lib/errors.js';
import { type Burst, PLAIN_READ_EPOCH, type ReadKeys } from '../../lib/record/epoch.js';
import type { OpenRecord } from '../../lib/record/record.js';
import type { Session } from '../session.js';
import type { Carrier } from './carriers.js';
import { converse } from './converse.js';
import type { Handover } from './establish.js';
import { firstHandshake } from './first-handshake.js';
import { identify } from './identify.js';
import type { Opener } from './openings.js';
import { Replies } from './replies.js';
import type { Peering, Site } from './site.js';
import { Valve } from './valve.js';

/**
 * The pipeline for one peer, from its records to its session. Emits the session once it is established.
 * Completes after a clean close, and errors if the handshake fails or the session ends in any other way.
 * Unsubscribing closes the session, or abandons the handshake in silence.
 */
export function connection<In>(
  site: Site,
  carrier: Carrier<In>,
  address: Address,
  open: Opener,
): OperatorFunction<In, Session> {
  const { port, runtime } = site;
  const { counts } = runtime;

  return (wire) =>
    new Observable<Session>((subscriber) => {
      const out = new Subject<Burst>();
      const records = new Subject<OpenRecord>();
      const keys = new BehaviorSubject<ReadKeys>({ epochs: [PLAIN_READ_EPOCH], awaited: 1 });
      const peering: Peering = {
        site,
        address,
        open,
        records,
        keys,
        valve: port.isConnection ? new Valve(port) : undefined,
        isEstablished: false,
        send: (burst) => port.turn(() => out.next(burst)),
        onDrop: (reason) => runtime.dropped(reason, peering.address),
      };
      const stages = new Subscription();

      const abort = (error: unknown): void => records.error(error);
      let session: Session | undefined;
      let isAnnounced = false;

      function announce(ready: Session): void {
        isAnnounced = true;
        counts.handshakes--;
        counts.sessions++;
        counts.established++;
        subscriber.next(ready);
      }

      function begin(handover: Handover): void {
        const { readEpoch, binding, sequel } = handover.established;
        const deferredAuth = binding?.deferredAuth;
        peering.isEstablished = true;

        converse(peering, handover, end, (started) => {
          session = started;
          if (!deferredAuth) announce(started);
          // Only now, since this lets through the records that overtook Finished.
          keys.next({ epochs: sequel ? [sequel.handshakeEpoch, readEpoch] : [readEpoch] });
          if (deferredAuth) identify(started, deferredAuth).subscribe({ next: announce, error: abort });
        });
      }

      function end(cause: DtlsError | undefined): void {
        // Short of our own teardown, a session that nobody has seen can close cleanly only at the peer's wish.
        const isCutShort = !cause && !isAnnounced && !subscriber.closed;
        const error = isCutShort
          ? alertReceived({ fatal: false, description: 'close_notify' }, 'during the handshake')
          : cause;
        // A session that ends with a fatal alert must not be resumed (RFC 5246 §7.2.2).
        if (error?.alert !== undefined && error.alert !== 'close_notify') peering.forget?.();
        if (error && !isAnnounced) runtime.failed(error, address);
        if (error) subscriber.error(error);
        else subscriber.complete();
      }

      counts.handshakes++;
      subscriber.add(() => {
        counts[isAnnounced ? 'sessions' : 'handshakes']--;
        session?.close();
        stages.unsubscribe();
      });

      const [{ flow }, { valve }] = [port.link, peering];
      const handle = (record: OpenRecord): void => records.next(record);
      const limit = site.settings.limits.unsentBytes / 2;
      peering.replies = flow && valve && new Replies(flow, valve, limit, stages);
      const next = peering.replies?.pace(handle) ?? handle;
      stages.add(out.pipe(carrier.outbound(peering)).subscribe({ error: abort }));
      stages.add(wire.pipe(carrier.inbound(peering)).subscribe({ next, error: abort }));
      stages.add(
        firstHandshake(peering).subscribe({
          next: (handover) => port.turn(() => begin(handover)),
          error: (error) => end(asDtlsError(error)),
        }),
      );
    });
}
