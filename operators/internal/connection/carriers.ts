import { type OperatorFunction, pipe } from 'rxjs';
import type { DropReason } from '../../../lib/drop.js';
import { DtlsError } from '../../../lib/errors.js';
import { keyMismatch, MismatchDetector } from '../../../lib/handshake/mismatch.js';
import { bufferShares } from '../../../lib/options/limits.js';
import type { ReadEpoch } from '../../../lib/record/epoch.js';
import { ContentType, type OpenRecord, TLS12_CID, type WireRecord } from '../../../lib/record/record.js';
import type { SctpControl } from '../../../transports/link.js';
import { fragment } from '../../fragment.js';
import { openRecords, type OpenRecordsOptions } from '../../open-records.js';
import { packRecords } from '../../pack-records.js';
import { sealForSctp } from '../../seal-for-sctp.js';
import { sealRecords } from '../../seal-records.js';
import type { Port } from '../endpoint/port.js';
import type { Peering, Site } from '../endpoint/site.js';
import { Sending } from './sending.js';

/** The record layer of one kind of link: the two ends of a connection's pipeline. */
export interface Carrier<In> {
  inbound(peering: Peering): OperatorFunction<In, OpenRecord>;
  readonly outbound: Sending;
}

class DatagramOpening implements OpenRecordsOptions {
  readonly keys: OpenRecordsOptions['keys'];
  readonly replayWindow: number | false;
  readonly holdLimit: number;
  readonly #peering: Peering;
  #suspicion: MismatchDetector | undefined;

  constructor(peering: Peering) {
    this.#peering = peering;
    this.keys = peering.keys;
    this.replayWindow = peering.site.replayWindow;
    this.holdLimit = bufferShares(peering.site.settings.limits).records;
  }

  onDrop(reason: DropReason, { type, sequence, from }: WireRecord): void {
    const { site, conversation, records } = this.#peering;
    site.runtime.dropped(reason, from);
    if (reason !== 'forged') return;
    if (conversation || (type !== ContentType.handshake && type !== TLS12_CID)) return;
    this.#suspicion ??= new MismatchDetector(site.settings.retransmission.initial);
    if (this.#suspicion.confirms(sequence, site.runtime.now())) records.error(keyMismatch());
  }

  onForged(epoch: ReadEpoch, count: number): void {
    (this.#peering.forgeries ??= new WeakMap()).set(epoch, count);
  }

  /** In 1.2 whoever forges records must not be able to start renegotiations. */
  onKeyWorn(): void {
    const { conversation } = this.#peering;
    if (conversation?.session.negotiated.protocol === '1.3') conversation.renegotiations.next({});
  }
}

function datagramCarrier(port: Port): Carrier<WireRecord> {
  return {
    inbound: (peering) => openRecords(new DatagramOpening(peering)),
    outbound: new Sending(port, pipe(fragment(), sealRecords(), packRecords())),
  };
}

/** Only the peer can have sent an authenticated chunk, and nothing will replace one that is dropped. */
function sctpCarrier(port: Port, sctp: SctpControl): Carrier<WireRecord> {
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

    outbound: new Sending(port, pipe(fragment(), sealForSctp(sctp))),
  };
}

export function messageCarrier({ port, sctp }: Site): Carrier<WireRecord> {
  return sctp ? sctpCarrier(port, sctp) : datagramCarrier(port);
}
