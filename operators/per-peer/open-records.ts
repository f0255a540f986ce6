import type { DropReason } from '../../lib/base/drop.js';
import { DtlsError } from '../../lib/base/errors.js';
import { bufferShares } from '../../lib/options/limits.js';
import { changeKeys, open, type ReadConfig, start } from '../../lib/session/read-state.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * On SCTP a dropped record ends the session. Only the peer can have sent an authenticated chunk, and nothing will send
 * the record again.
 */
function sctpFailure(reason: DropReason): DtlsError {
  return reason === 'overflow'
    ? new DtlsError('limit_exceeded', "Too much overtook the peer's Finished.")
    : new DtlsError('bad_record', `The peer sent a bad record (${reason}).`);
}

/**
 * Checks each record for replay, and decrypts it with its peer's keys. A record that comes before its keys waits for
 * them. A DTLS pipeline needs this stage.
 */
export function openRecords(endpoint: Endpoint): Stage {
  const { runtime, settings, link } = endpoint;
  const config: ReadConfig = {
    replayWindow: link.sctp ? false : endpoint.config.replayWindow,
    holdLimit: link.sctp ? endpoint.config.holdLimit : bufferShares(settings.limits).records,
    seeksCopies: true,
  };
  return stage(endpoint, ({ emit }) => ({
    take: {
      wire({ record }, peer) {
        const outcome = open((peer.reading ??= start()), config, record);
        if (outcome.type === 'record') emit(peer, outcome);
        if (outcome.type !== 'dropped') return;
        const { reason, copy, isKeyWorn } = outcome;
        runtime.dropped(reason, record.from);
        if (link.sctp) throw sctpFailure(reason);
        if (copy) emit(peer, { type: 'copy', record: copy });
        if (reason === 'forged' && 'version' in record) emit(peer, { type: 'forged', record });
        // Only 1.3 replaces a worn key. In 1.2 a forger must not be able to start renegotiations.
        if (isKeyWorn && peer.keyUpdates) emit(peer, { type: 'rekey' });
      },
      read(_, peer) {
        const reading = (peer.reading ??= start());
        if (!peer.readKeys || peer.readKeys === reading.keys) return;
        for (const record of changeKeys(reading, config, peer.readKeys)) {
          endpoint.submit(peer, { type: 'wire', record });
        }
      },
    },
  }));
}
