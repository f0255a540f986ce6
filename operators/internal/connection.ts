import { BehaviorSubject, Observable, type OperatorFunction, Subject, Subscription } from 'rxjs';
import type { Address } from '../../lib/address.js';
import type { DropReason } from '../../lib/drop.js';
import { asDtlsError, DtlsError } from '../../lib/errors.js';
import { MismatchDetector } from '../../lib/handshake/mismatch.js';
import { bufferShares } from '../../lib/options/settings.js';
import { type Burst, PLAIN_READ_EPOCH } from '../../lib/record/epoch.js';
import { ContentType, type OpenRecord, type WireRecord } from '../../lib/record/record.js';
import { fragment } from '../fragment.js';
import { openRecords, type ReadKeys } from '../open-records.js';
import { packRecords } from '../pack-records.js';
import { sealRecords } from '../seal-records.js';
import type { Session } from '../session.js';
import { converse } from './converse.js';
import { establish, type Handover, type Opening } from './establish.js';
import type { Peering, Site } from './site.js';

/**
 * The pipeline for one peer, from its records to its session. Emits the session once it is established.
 * Completes after a clean close, and errors if the handshake fails or the session ends in any other way.
 * Unsubscribing closes the session, or abandons the handshake in silence.
 */
export function connection(
  site: Site,
  address: Address,
  opening: Opening,
): OperatorFunction<WireRecord, Session> {
  const { port, runtime, replayWindow } = site;
  const { counts } = runtime;
  const peering: Peering = { site, address, onDrop: (reason) => runtime.dropped(reason, address) };

  return (wire) =>
    new Observable<Session>((subscriber) => {
      const out = new Subject<Burst>();
      const records = new Subject<OpenRecord>();
      const keys = new BehaviorSubject<ReadKeys>({ epochs: [PLAIN_READ_EPOCH], awaited: 1 });
      const stages = new Subscription();
      const send = (burst: Burst): void => port.turn(() => out.next(burst));
      const abort = (error: unknown): void => records.error(error);
      let session: Session | undefined;
      const suspicion = new MismatchDetector(site.retransmission.initial);

      function onDrop(reason: DropReason, { type, sequence }: WireRecord): void {
        peering.onDrop(reason);
        if (session || reason !== 'forged' || type !== ContentType.handshake) return;
        if (!suspicion.confirms(sequence, runtime.scheduler.now())) return;
        abort(
          new DtlsError(
            'key_mismatch',
            "The peer's finished message does not decrypt. Check for a key mismatch: compare the PSKs.",
          ),
        );
      }

      function begin(handover: Handover): void {
        keys.next({ epochs: [handover.established.readEpoch] });
        keys.complete();
        counts.handshakes--;
        counts.sessions++;
        counts.established++;
        session = converse(peering, handover, records, send, subscriber);
        subscriber.next(session);
        for (const record of handover.early) records.next(record);
      }

      function fail(cause: unknown): void {
        const error = asDtlsError(cause);
        runtime.failed(error, address);
        subscriber.error(error);
      }

      counts.handshakes++;
      subscriber.add(() => {
        counts[session ? 'sessions' : 'handshakes']--;
        session?.close();
        stages.unsubscribe();
      });

      stages.add(
        out
          .pipe(fragment(), sealRecords(), packRecords())
          .subscribe({ next: (datagram) => port.send(datagram, address), error: abort }),
      );
      stages.add(
        wire
          .pipe(
            openRecords({
              keys,
              replayWindow,
              holdLimit: bufferShares(site.settings.limits).records,
              onDrop,
            }),
          )
          .subscribe({ next: (record) => records.next(record), error: abort }),
      );
      stages.add(
        records
          .pipe(establish(peering, opening, { send, readWith: (update) => keys.next(update) }))
          .subscribe({ next: (handover) => port.turn(() => begin(handover)), error: fail }),
      );
    });
}
