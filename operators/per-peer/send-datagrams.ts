import type { Address } from '../../lib/base/address.js';
import { packBurst } from '../../lib/record/pack.js';
import type { SendOptions } from '../../lib/base/sctp.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * Packs the records that leave together into as few datagrams as their order allows, and gives the datagrams to the
 * link. Every pipeline needs this stage.
 */
export function sendDatagrams(endpoint: Endpoint): Stage {
  const { io, link, flow } = endpoint;

  function send(address: Address, data: Uint8Array, options?: SendOptions, isProbe?: boolean): void {
    const queued = link.flow?.queued ?? 0;
    endpoint.sent++;
    io.send(data, address, options, isProbe);
    flow?.onQueued((link.flow?.queued ?? 0) - queued);
  }

  return stage(endpoint, () => ({
    take: {
      sealed(burst, peer) {
        for (const data of packBurst(burst)) send(burst.to ?? peer.address, data, undefined, burst.isProbe);
      },
      sctp_message: ({ data, options }, peer) => send(peer.address, data, options),
    },
  }));
}
