import type { Address } from '../../../lib/base/address.js';
import type { DropReason } from '../../../lib/base/drop.js';
import { DtlsError } from '../../../lib/base/errors.js';
import type { OpenRecordsOptions } from '../../open-records.js';
import type { Peering } from './peering.js';

/** Only the peer can have sent an authenticated chunk, and nothing will replace one that is dropped. */
export function sctpOpening({ site, keys, records }: Peering): OpenRecordsOptions {
  function onDrop(reason: DropReason, from: Address): void {
    site.runtime.dropped(reason, from);
    records.error(
      reason === 'overflow'
        ? new DtlsError('limit_exceeded', "Too much overtook the peer's Finished.")
        : new DtlsError('bad_record', `The peer sent a bad record (${reason}).`),
    );
  }
  return { keys, replayWindow: false, holdLimit: site.holdLimit, onDrop };
}
