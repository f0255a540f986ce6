import { identity } from 'rxjs';
import { messageOf } from '../../lib/base/errors.js';
import { onDeadline, onProbed, onSearch, start } from '../../lib/session/path-mtu.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';

/**
 * Discovers the path's MTU (RFC 8899), if the `pathMtu` option asks for that. {@link heartbeat} sends its probes.
 * Without this stage, the option does nothing.
 */
export function pathMtu(endpoint: Endpoint): Stage {
  const { settings, config, timer, io } = endpoint;
  const timers = settings.pathMtu;
  if (!timers) return identity;

  function obstacleOf({ established }: PeerState): string | undefined {
    if (!established?.negotiated.heartbeat.canPing) return 'The peer answers no heartbeats.';
    if (config.datagramSize === Infinity) return 'A reliable link has no MTU.';
    try {
      io.prepareProbes();
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  }

  const searchAnew = (peer: PeerState): void => endpoint.submit(peer, { type: 'search_path' });

  return stage(endpoint, ({ emit, apply }) => ({
    take: {
      search_path(_, peer) {
        const reason = obstacleOf(peer);
        if (reason) {
          emit(peer, { type: 'mtu', state: 'unavailable', reason });
          return;
        }
        if (!peer.sendQueue) return;
        const { datagramSize: assumed, epoch } = peer.sendQueue;
        const state = (peer.pathMtu ??= start());
        const search = {
          type: 'search',
          assumed,
          overhead: epoch.overhead,
          maxContent: epoch.maxContent,
        } as const;
        apply(peer, onSearch(state, timers, search, timer.now()), state.due);
      },
      probed(result, peer) {
        const state = peer.pathMtu;
        if (state) apply(peer, onProbed(state, timers, result, timer.now()), state.due);
      },
    },
    watch: {
      renegotiated: (_, peer) => searchAnew(peer),
      route({ allowance }, peer) {
        // What was found of the old path says nothing of the new path, which is searched once it is proven.
        if (allowance === Infinity) searchAnew(peer);
        else peer.pathMtu = undefined;
      },
      deadline(_, peer) {
        const state = peer.pathMtu;
        if (state) apply(peer, onDeadline(state, timers, timer.now()), state.due);
      },
    },
  }));
}
