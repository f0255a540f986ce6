import type { Address } from '../../../lib/base/address.js';
import type { DropReason } from '../../../lib/base/drop.js';
import { keyMismatch, MismatchDetector } from '../../../lib/handshake/mismatch.js';
import { bufferShares } from '../../../lib/options/limits.js';
import { ContentType, type OpenRecord, TLS12_CID, type WireRecord } from '../../../lib/record/record.js';
import type { OpenRecordsOptions } from '../../open-records.js';
import type { Peering } from './peering.js';

/** The options of one peer's `openRecords`, where anyone may send records. */
export class DatagramOpening implements OpenRecordsOptions {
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

  onDrop(reason: DropReason, from: Address): void {
    this.#peering.site.runtime.dropped(reason, from);
  }

  onForged({ type, sequence }: WireRecord): void {
    const { site, isEstablished, records } = this.#peering;
    if (isEstablished || (type !== ContentType.handshake && type !== TLS12_CID)) return;
    this.#suspicion ??= new MismatchDetector(site.settings.retransmission.initial);
    if (this.#suspicion.confirms(sequence, site.runtime.scheduler.now())) records.error(keyMismatch());
  }

  onRepeated(record: OpenRecord): void {
    this.#peering.onRepeated(record);
  }

  onKeyWorn(): void {
    this.#peering.onKeyWorn();
  }
}
