import { ContentType } from '../../lib/record/record.js';
import { isApplicationData, toMessage } from '../../lib/session/application-data.js';
import { drop } from '../../lib/session/effects.js';
import { hasCheck, respond } from '../../lib/session/path-message.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * Makes a `message` event of each record of application data. It also answers a return routability check, since a
 * client's pipeline has no {@link migration}. It is the last stage that sees inbound records, and every pipeline needs
 * it.
 */
export function applicationData(endpoint: Endpoint): Stage {
  return stage(endpoint, ({ emit, apply }) => ({
    take: {
      record({ record }, peer) {
        if (!peer.established) return;
        if (isApplicationData(record)) emit(peer, toMessage(record));
        else if (record.type === ContentType.returnRoutabilityCheck) {
          const isInitiator = peer.migration !== undefined;
          apply(
            peer,
            hasCheck(peer.established.negotiated)
              ? respond(record, peer.address, isInitiator)
              : [drop('unexpected')],
          );
        }
      },
    },
  }));
}
