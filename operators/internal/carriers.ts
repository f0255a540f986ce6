import { type OperatorFunction, pipe, tap } from 'rxjs';
import type { DropReason } from '../../lib/drop.js';
import { DtlsError } from '../../lib/errors.js';
import { keyMismatch, MismatchDetector } from '../../lib/handshake/mismatch.js';
import { bufferShares } from '../../lib/options/settings.js';
import type { Burst } from '../../lib/record/epoch.js';
import { ContentType, type OpenRecord, TLS12_CID, type WireRecord } from '../../lib/record/record.js';
import type { SctpControl } from '../../transports/link.js';
import { fragment } from '../fragment.js';
import { openRecords } from '../open-records.js';
import { packRecords } from '../pack-records.js';
import { sealForSctp } from '../seal-for-sctp.js';
import { sealRecords } from '../seal-records.js';
import type { Peering, Site } from './site.js';

/** The record layer of one kind of link: the two ends of a connection's pipeline. */
export interface Carrier<In> {
  inbound(peering: Peering): OperatorFunction<In, OpenRecord>;
  /** It sends as it goes. */
  outbound(peering: Peering): OperatorFunction<Burst, unknown>;
}

const DATAGRAMS: Carrier<WireRecord> = {
  inbound(peering) {
    const { runtime, settings, replayWindow } = peering.site;
    const suspicion = new MismatchDetector(settings.retransmission.initial);

    function onDrop(reason: DropReason, { type, sequence, from }: WireRecord): void {
      runtime.dropped(reason, from);
      const mayBeFinished = !peering.isEstablished && (type === ContentType.handshake || type === TLS12_CID);
      if (mayBeFinished && reason === 'forged' && suspicion.confirms(sequence, runtime.now())) {
        peering.records.error(keyMismatch());
      }
    }

    const holdLimit = bufferShares(settings.limits).records;
    return openRecords({
      keys: peering.keys,
      replayWindow,
      holdLimit,
      onDrop,
      onKeyWorn: () => peering.onKeyWorn?.(),
    });
  },

  outbound: (peering) =>
    pipe(
      fragment(),
      sealRecords(),
      packRecords(),
      tap((datagram) => peering.site.port.send(datagram, peering.address)),
    ),
};

/** Only the peer can have sent an authenticated chunk, and nothing will replace one that is dropped. */
function sctpCarrier(sctp: SctpControl): Carrier<WireRecord> {
  return {
    inbound({ site, keys, records }) {
      function onDrop(reason: DropReason, { from }: WireRecord): void {
        site.runtime.dropped(reason, from);
        records.error(
          reason === 'overflow'
            ? new DtlsError('limit_exceeded', "Too much overtook the peer's Finished.")
            : new DtlsError('bad_record', `The peer sent a bad record (${reason}).`),
        );
      }
      return openRecords({ keys, replayWindow: false, holdLimit: site.holdLimit, onDrop });
    },

    outbound: ({ site, address }) =>
      pipe(
        fragment(),
        sealForSctp(sctp),
        tap(({ data, options }) => site.port.send(data, address, options)),
      ),
  };
}

export function messageCarrier({ sctp }: Site): Carrier<WireRecord> {
  return sctp ? sctpCarrier(sctp) : DATAGRAMS;
}
