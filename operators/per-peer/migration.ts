import { identity } from 'rxjs';
import { onChallenged, onRecord, start } from '../../lib/session/migration.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';

/**
 * Follows a client with a Connection ID to a new address (RFC 9146 §6). It comes before the stages that answer records,
 * so that an answer goes to the address that its record came from.
 */
export function migration(endpoint: Endpoint): Stage {
  if (endpoint.side !== 'server' || !endpoint.config.connectionIdLength) return identity;
  return stage(endpoint, ({ apply }) => {
    function follow(peer: PeerState, effects: ReturnType<typeof onRecord>): void {
      peer.address = peer.migration?.current ?? peer.address;
      apply(peer, effects);
    }

    return {
      take: {
        challenged: (result, peer) => peer.migration && follow(peer, onChallenged(peer.migration, result)),
      },
      watch: {
        established({ established }, peer) {
          if (!established.negotiated.connectionId?.ours.length) return;
          const newest = peer.reading?.epochs.at(-1);
          peer.migration = start(
            peer.address,
            newest && { epoch: newest.epoch.number, sequence: newest.nextSequence - 1 },
          );
        },
        record: ({ record }, peer) => peer.migration && follow(peer, onRecord(peer.migration, record)),
      },
    };
  });
}
