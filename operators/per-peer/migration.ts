import { identity } from 'rxjs';
import { type Address, isSameAddress } from '../../lib/base/address.js';
import { ContentType, type OpenRecord } from '../../lib/record/record.js';
import {
  type MigrationState,
  onAnswer,
  onChallenged,
  onDeadline,
  onRecord,
  respondElsewhere,
  start,
  withCheck,
} from '../../lib/session/migration.js';
import { hasCheck } from '../../lib/session/path-message.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { Value } from '../endpoint/signal.js';
import { type Stage, stage } from './stage.js';

/**
 * Replaces an address that was read from a store by the equal address from the link. Only the link's object also knows
 * which of our local addresses the peer dials.
 */
function adopt(peer: PeerState, address: Address): void {
  peer.isAddressStored = false;
  peer.address = address;
  if (peer.migration) peer.migration.current = peer.migration.proven = address;
}

/**
 * Follows a client with a Connection ID to a new address (RFC 9146 §6), and has the client prove that address. The
 * proof is the return routability check if the client supports it, and otherwise a heartbeat. Without this stage, a
 * server keeps sending to the client's first address.
 *
 * It comes before the stages that answer records, so that an answer goes to the address that its record came from.
 */
export function migration(endpoint: Endpoint): Stage {
  const { side, config, settings, link, timer } = endpoint;
  if (side !== 'server' || !(config.connectionIdLength || link.tuned)) return identity;
  const checkConfig = { schedule: config.heartbeatSchedule, crypto: settings.crypto };
  return stage(endpoint, ({ apply }) => {
    function follow(peer: PeerState, effects: readonly Value[]): void {
      peer.isAddressStored &&= effects.length === 0;
      peer.address = peer.migration?.current ?? peer.address;
      apply(peer, effects, peer.migration?.check?.timer.due);
    }

    function track(peer: PeerState, state: MigrationState, record: OpenRecord): void {
      const effects = onRecord(state, record);
      if (effects.length === 0) return;
      follow(
        peer,
        hasCheck(peer.established?.negotiated)
          ? withCheck(state, checkConfig, effects, timer.now())
          : effects,
      );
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
          if (!peer.migration) return;
          track(peer, peer.migration, record);
          if (record.type !== ContentType.returnRoutabilityCheck || !hasCheck(peer.established?.negotiated)) {
            return;
          }
          follow(peer, onAnswer(peer.migration, record));
          if (peer.sendQueue && !isSameAddress(record.from, peer.address)) {
            apply(peer, respondElsewhere(record, peer.sendQueue.epoch));
          }
        },
        deadline: (_, peer) =>
          peer.migration?.check && follow(peer, onDeadline(peer.migration, checkConfig, timer.now())),
      },
    };
  });
}
