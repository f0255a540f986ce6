import { isApplicationData, toMessage } from '../../lib/session/application-data.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/** Makes a `message` event of each record of application data. It is the last stage that sees records. */
export function applicationData(endpoint: Endpoint): Stage {
  return stage(endpoint, ({ emit }) => ({
    take: {
      record: ({ record }, peer) =>
        peer.established && isApplicationData(record) && emit(peer, toMessage(record)),
    },
  }));
}
