import { fragmentBurst } from '../../lib/messages/fragmenter.js';
import { splitBurst } from '../../lib/session/sealing.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * In DTLS, cuts handshake messages to fit their datagrams. In TLS, cuts any content to fit its records. Every pipeline
 * needs this stage.
 */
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
