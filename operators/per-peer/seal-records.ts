import { keyExhausted } from '../../lib/record/epoch.js';
import { ContentType } from '../../lib/record/record.js';
import { drop } from '../../lib/session/effects.js';
import { seal, sealInTurn } from '../../lib/session/sealing.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * Gives each record the next number of its epoch, and encrypts it. It asks for new keys before the old keys are used
 * up. Every pipeline needs this stage.
 */
export function sealRecords(endpoint: Endpoint): Stage {
  const { sctp } = endpoint.link;
  return stage(endpoint, ({ emit }) => ({
    take: {
      transmit({ records, datagramSize, isProbe }, peer) {
        const [first] = records;
        // The last sequence number of an epoch is kept for an alert, such as close_notify.
        if (first && first.epoch.remaining <= (first.type === ContentType.alert ? 0 : 1)) {
          if (peer.closed) {
            emit(peer, drop('unsent'));
            return;
          }
          throw keyExhausted();
        }
        if (!sctp) {
          emit(peer, { type: 'sealed', records: records.map(seal), datagramSize, isProbe, to: first?.to });
        } else {
          for (const message of sealInTurn(records, sctp)) emit(peer, { type: 'sctp_message', ...message });
        }
        if (peer.sendQueue?.epoch.takeWarning()) endpoint.submit(peer, { type: 'rekey', isUrgent: true });
      },
    },
  }));
}
