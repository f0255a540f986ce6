import { finalize, Subject, type Subscription } from 'rxjs';
import { arrivals, type Imported } from '../handover/arrivals.js';
import type { Departures } from '../handover/departures.js';
import { canHandOver } from '../handover/store.js';
import { adopt, refusalOf, rivalOf } from './adopt.js';
import type { ServerEndpoint } from './server-endpoint.js';

/**
 * Imports the sessions that wait for this link, and offers the link's own sessions to the server's hand-over. If the
 * link cannot take part, its sessions get close_notify when the server completes.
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
      .subscribe((imported) => endpoint.loop.later(() => admit(endpoint, imported))),
  );
  return link;
}

function admit(endpoint: ServerEndpoint, imported: Imported): void {
  const refusal = rivalOf(endpoint, imported.live) ?? refusalOf(endpoint, imported.live);
  if (refusal) endpoint.runtime.failed(refusal, imported.live.address);
  else adopt(endpoint, imported);
}
