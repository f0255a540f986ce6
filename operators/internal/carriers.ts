import { type OperatorFunction, pipe, tap } from 'rxjs';
import type { DropReason } from '../../lib/drop.js';
import { DtlsError } from '../../lib/errors.js';
import { keyMismatch, MismatchDetector } from '../../lib/handshake/mismatch.js';
import { bufferShares } from '../../lib/options/settings.js';
import type { Burst } from '../../lib/record/epoch.js';
import { ContentType, type OpenRecord, TLS12_CID, type WireRecord } from '../../lib/record/record.js';
import type { SctpControl } from '../../transports/link.js';
import { fragment } from '../fragment.js';
import { openRecords, type OpenRecordsOptions } from '../open-records.js';
import { packRecords } from '../pack-records.js';
import { sealForSctp } from '../seal-for-sctp.js';
import { sealRecords } from '../seal-records.js';
import { type Handlers, operate } from './operate.js';
import type { Peering, Site } from './site.js';

/** The record layer of one kind of link: the two ends of a connection's pipeline. */
export interface Carrier<In> {
  inbound(peering: Peering): OperatorFunction<In, OpenRecord>;
  /** It sends as it goes. */
  outbound(peering: Peering): OperatorFunction<Burst, unknown>;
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
    const { site, conversation, newest, records } = this.#peering;
    site.runtime.dropped(reason, from);
    if (reason !== 'forged') return;
    newest.forgeries++;
    if (conversation || (type !== ContentType.handshake && type !== TLS12_CID)) return;
    this.#suspicion ??= new MismatchDetector(site.settings.retransmission.initial);
    if (this.#suspicion.confirms(sequence, site.runtime.now())) records.error(keyMismatch());
  }

  /** In 1.2 whoever forges records must not be able to start renegotiations. */
  onKeyWorn(): void {
    const { conversation } = this.#peering;
    if (conversation?.session.negotiated.protocol === '1.3') conversation.renegotiations.next({});
  }
}

class Sending implements Handlers<Uint8Array> {
  readonly #peering: Peering;

  constructor(peering: Peering) {
    this.#peering = peering;
  }

  next(datagram: Uint8Array): void {
    this.#peering.site.port.send(datagram, this.#peering.address);
  }
}

const DATAGRAMS: Carrier<WireRecord> = {
  inbound: (peering) => openRecords(new DatagramOpening(peering)),
  outbound: (peering) =>
    pipe(
      fragment(),
      sealRecords(),
      packRecords(),
      operate(() => new Sending(peering)),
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
