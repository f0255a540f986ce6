import { identity } from 'rxjs';
import { type Address, isSameAddress } from '../../lib/base/address.js';
import { onChallenged, onRecord, start } from '../../lib/session/migration.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';

/** An address from the link also knows which of our own the peer dials. One that was read from a parcel does not. */
function adopt(peer: PeerState, address: Address): void {
  peer.isAddressStored = false;
  peer.address = address;
  if (peer.migration) peer.migration.current = peer.migration.proven = address;
}

/**
 * Follows a client with a Connection ID to a new address (RFC 9146 §6). It comes before the stages that answer records,
 * so that an answer goes to the address that its record came from.
 */
export function migration(endpoint: Endpoint): Stage {
  const { side, config, link } = endpoint;
  if (side !== 'server' || !(config.connectionIdLength || link.tuned)) return identity;
  return stage(endpoint, ({ apply }) => {
    function follow(peer: PeerState, effects: ReturnType<typeof onRecord>): void {
      peer.isAddressStored &&= effects.length === 0;
      peer.address = peer.migration?.current ?? peer.address;
      apply(peer, effects);
    }

    return {
      take: {
        challenged: (result, peer) => peer.migration && follow(peer, onChallenged(peer.migration, result)),
      },
      watch: {
        established({ established, imported }, peer) {
          peer.isAddressStored = imported !== undefined;
          if (!established.negotiated.connectionId?.ours.length) return;
          const newest = peer.reading?.epochs.at(-1);
          peer.migration = start(
            peer.address,
            newest && { epoch: newest.epoch.number, sequence: newest.nextSequence - 1 },
          );
        },
        record({ record }, peer) {
          if (peer.isAddressStored && isSameAddress(record.from, peer.address)) adopt(peer, record.from);
          if (peer.migration) follow(peer, onRecord(peer.migration, record));
        },
      },
    };
  });
}
