import { fragmentBurst } from '../../lib/messages/fragmenter.js';
import { splitBurst } from '../../lib/session/sealing.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/** Cuts handshake messages to fit their datagrams or, in TLS, any content to fit its records. */
export function fragment(endpoint: Endpoint): Stage {
  const cut = endpoint.config.isStream ? splitBurst : fragmentBurst;
  return stage(endpoint, ({ emit }) => ({
    take: {
      transmit(burst, peer) {
        const { records } = cut(burst);
        emit(peer, records === burst.records ? burst : { ...burst, records });
      },
    },
  }));
}
