import { finalize, Subject, type Subscription } from 'rxjs';
import { isSameAddress } from '../../lib/base/address.js';
import { invalidOption } from '../../lib/base/check.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { LiveSession } from '../../lib/persist/live-session.js';
import { admissionOf } from '../../lib/session/peer-table.js';
import { PeerState } from '../endpoint/peer-state.js';
import { arrivals, type Imported } from '../handover/arrivals.js';
import type { Departures } from '../handover/departures.js';
import { canHandOver } from '../handover/store.js';
import { addPeer } from './add-peer.js';
import type { ServerEndpoint } from './server-endpoint.js';

/**
 * Imports the sessions that wait for this link, and offers its own to the server's hand-over. The sessions of a link
 * that stays out get close_notify when the server completes.
 */
export function joinHandover(
  endpoint: ServerEndpoint,
  owner: Subscription,
): { readonly hasStopped: boolean } {
  const { handover, departures } = endpoint.server;
  if (!handover || !canHandOver(endpoint.link)) {
    endpoint.runtime.unused('handover');
    return { hasStopped: false };
  }
  const [leaving, importing] = [new Subject<void>(), new Subject<never>()];
  const link: Departures = {
    endpoint,
    hasStopped: false,
    finishImport() {
      leaving.next();
      return importing;
    },
  };
  departures.add(link);
  owner.add(() => departures.delete(link));
  owner.add(
    arrivals(handover, endpoint, leaving)
      .pipe(finalize(() => importing.complete()))
      .subscribe((imported) => endpoint.loop.later(() => adopt(endpoint, imported))),
  );
  return link;
}

function adopt(endpoint: ServerEndpoint, { live, established }: Imported): void {
  const { address, negotiated, finished, idle } = live;
  const id = negotiated.connectionId?.ours;
  const refusal = refusalOf(endpoint, live);
  if (refusal) return endpoint.runtime.failed(refusal, address);
  const peer = addPeer(endpoint, new PeerState(address, id, admissionOf(address, id)));
  endpoint.submit(peer, { type: 'established', established, finished, imported: { idle } });
  endpoint.submit(peer, { type: 'read' });
}

function refusalOf(
  { link, table, config, server }: ServerEndpoint,
  { address, negotiated }: LiveSession,
): DtlsError | undefined {
  const id = negotiated.connectionId?.ours;
  // A dialled link sends everything to its one peer.
  if (link.remote && !isSameAddress(link.remote, address)) {
    return new DtlsError('invalid_link', 'A session that was handed over is not with the peer of this link.');
  }
  if (table.isTaken(address, id)) {
    return new DtlsError('session_replaced', 'A newer session has the place of one that was handed over.');
  }
  return id?.length && id.length !== config.connectionIdLength
    ? invalidOption('connectionId', 'does not have the length that a session was handed over with')
    : server.capacity.sessionRefusal(address.host);
}
