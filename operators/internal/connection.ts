import { BehaviorSubject, Observable, type OperatorFunction, Subject, Subscription } from 'rxjs';
import type { Address } from '../../lib/address.js';
import { alertReceived } from '../../lib/alert.js';
import type { DropReason } from '../../lib/drop.js';
import { asDtlsError, DtlsError } from '../../lib/errors.js';
import { MismatchDetector } from '../../lib/handshake/mismatch.js';
import { bufferShares } from '../../lib/options/settings.js';
import { type Burst, PLAIN_READ_EPOCH } from '../../lib/record/epoch.js';
import { ContentType, type OpenRecord, TLS12_CID, type WireRecord } from '../../lib/record/record.js';
import { fragment } from '../fragment.js';
import { openRecords, type ReadKeys } from '../open-records.js';
import { packRecords } from '../pack-records.js';
import { sealRecords } from '../seal-records.js';
import type { Session } from '../session.js';
import { converse } from './converse.js';
import type { Handover } from './establish.js';
import { firstHandshake } from './first-handshake.js';
import { identify } from './identify.js';
import type { Opener } from './openings.js';
import type { Peering, Site } from './site.js';

/**
 * The pipeline for one peer, from its records to its session. Emits the session once it is established.
 * Completes after a clean close, and errors if the handshake fails or the session ends in any other way.
 * Unsubscribing closes the session, or abandons the handshake in silence.
 */
export function connection(
  site: Site,
  address: Address,
  open: Opener,
): OperatorFunction<WireRecord, Session> {
  const { port, runtime, replayWindow } = site;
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
        send: (burst) => port.turn(() => out.next(burst)),
        onDrop: (reason) => runtime.dropped(reason, peering.address),
      };
      const stages = new Subscription();
      const suspicion = new MismatchDetector(site.retransmission.initial);
      const abort = (error: unknown): void => records.error(error);
      let session: Session | undefined;
      let isAnnounced = false;

      function onDrop(reason: DropReason, { type, sequence, from }: WireRecord): void {
        runtime.dropped(reason, from);
        if (session || reason !== 'forged' || (type !== ContentType.handshake && type !== TLS12_CID)) return;
        if (!suspicion.confirms(sequence, runtime.scheduler.now())) return;
        const problem =
          "The peer's finished message does not decrypt. Check for a key mismatch: compare the PSKs.";
        abort(new DtlsError('key_mismatch', problem));
      }

      function announce(ready: Session): void {
        isAnnounced = true;
        counts.handshakes--;
        counts.sessions++;
        counts.established++;
        subscriber.next(ready);
      }

      function begin(handover: Handover): void {
        const { readEpoch, deferredAuth } = handover.established;

        converse(peering, handover, end, (started) => {
          session = started;
          if (!deferredAuth) announce(started);
          // Only now, since this lets through the records that overtook Finished.
          keys.next({ epochs: [readEpoch] });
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

      const holdLimit = bufferShares(site.settings.limits).records;
      const outbound = out.pipe(fragment(), sealRecords(), packRecords());
      const inbound = wire.pipe(openRecords({ keys, replayWindow, holdLimit, onDrop }));
      stages.add(
        outbound.subscribe({ next: (datagram) => port.send(datagram, peering.address), error: abort }),
      );
      stages.add(inbound.subscribe({ next: (record) => records.next(record), error: abort }));
      stages.add(
        firstHandshake(peering).subscribe({
          next: (handover) => port.turn(() => begin(handover)),
          error: (error) => end(asDtlsError(error)),
        }),
      );
    });
}
