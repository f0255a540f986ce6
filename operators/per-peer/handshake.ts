import { PLAIN_READ_EPOCH } from '../../lib/record/epoch.js';
import { MAX_DELAY } from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import { isOfNextHandshake } from '../../lib/session/renegotiation.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { HandshakeResult } from '../endpoint/signal.js';
import { closeIfRevoked } from './revocation.js';
import { Handshake } from './running-handshake.js';
import { type Stage, stage } from './stage.js';

/**
 * Runs each peer's first handshake and its renegotiations. It also closes the session of a peer whose certificate is
 * revoked later. Every pipeline needs this stage.
 */
export function handshake(endpoint: Endpoint): Stage {
  const { handshakeTimeout = Infinity, isConnection } = endpoint.config;
  // On a connection, our hello of a renegotiation may wait behind data that the server is slow to read. Such a server
  // shows life once in each heartbeat deadline, which by default is as long as the handshake's timeout. So each sign of
  // life gives the server twice that timeout.
  const mayBeSlow = endpoint.side === 'client' && isConnection && handshakeTimeout !== Infinity;
  const slowTimeout = Math.min(2 * handshakeTimeout, MAX_DELAY);

  function conclude({ established }: HandshakeResult, peer: PeerState): void {
    // Retires the old SCTP-AUTH key (RFC 6083 §4.8). The link does so in order with what is sent, and our last flight
    // has been sent by now.
    endpoint.link.sctp?.retireKey(established.readEpoch.number - 1);
    // The handshake checked the peer against the CRLs that it began with, so the latest CRLs are checked here. If those
    // cannot be verified at once, the peer is refused.
    if (closeIfRevoked(endpoint, peer, established)?.closed === false) {
      endpoint.fail(peer, new DtlsError('revocation_unknown', 'Option "crl" changed during the handshake.'));
    }
  }

  function closeRevoked(): void {
    for (const peer of endpoint.peers) if (peer.established) closeIfRevoked(endpoint, peer, peer.established);
  }

  function stop(_: unknown, peer: PeerState): void {
    peer.handshake?.stop();
    peer.handshake = undefined;
  }

  return stage(endpoint, ({ emit, subscription }) => {
    subscription.add(
      endpoint.policies.subscribe(({ trust }) => trust?.crls && endpoint.loop.later(closeRevoked)),
    );
    return {
      take: {
        connect({ hello }, peer) {
          emit(peer, { type: 'read_keys', keys: { epochs: [PLAIN_READ_EPOCH], awaited: 1 } });
          peer.lasting = endpoint.policies.value.lasting;
          peer.handshake = new Handshake(endpoint, peer, endpoint.opening(peer, hello), handshakeTimeout);
        },
        peer_progressed({ isJoined }, peer) {
          if (mayBeSlow) peer.handshake?.restartTimeout(isJoined ? handshakeTimeout : slowTimeout);
        },
        forged: ({ record }, peer) => peer.handshake?.onForged(record),
      },
      watch: {
        renegotiate({ isOurs, answersHeartbeats }, peer) {
          const { established: previous, lasting } = peer;
          const renewal = previous && { previous, lasting, isOurs, answersHeartbeats };
          const opening = endpoint.opening(peer, undefined, renewal);
          peer.handshake = new Handshake(endpoint, peer, opening, mayBeSlow ? slowTimeout : handshakeTimeout);
        },
        record({ record }, { handshake, established }) {
          if (handshake && (!established || isOfNextHandshake(established, record))) {
            handshake.receive(record);
          }
        },
        established(value, peer) {
          const { readEpoch, handshakeEpoch } = (peer.established = value.established);
          peer.readKeys = { epochs: handshakeEpoch ? [handshakeEpoch, readEpoch] : [readEpoch] };
          stop(value, peer);
          conclude(value, peer);
        },
        renegotiated: conclude,
        rekeyed: stop,
        rekey_declined: stop,
        end({ event }, peer) {
          const alert = peer.handshake?.stop(event);
          peer.handshake = undefined;
          if (alert) emit(peer, { type: 'transmit', ...alert });
          // A session that ends with a fatal alert must not be resumed (RFC 5246 §7.2.2).
          if ((event.error?.alert ?? 'close_notify') !== 'close_notify') peer.forget?.();
        },
      },
    };
  });
}
