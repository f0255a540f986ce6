import { identity, type Observable, type OperatorFunction, switchMap } from 'rxjs';
import { Capacity } from '../../../lib/admission/capacity.js';
import type { Link } from '../../../transports/common/link.js';
import type { Session } from '../../session.js';
import { departing, type Departures } from '../handover/departures.js';
import { overLinks } from './over-links.js';
import type { readServerOptions } from './read-options.js';
import type { Runtime } from './runtime.js';
import type { Service } from './service.js';
import { policyAt, siteOf } from './site.js';

/** So few sessions can all be probed at once. */
const CROWD = 100;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Any run of its values lies evenly between 0 and a half, so sessions that began together drift apart. */
function leads({ counts }: Runtime): () => number {
  let phase = 0;
  return () => (counts.sessions < CROWD ? 0 : (phase = (phase + GOLDEN_RATIO) % 1) / 2);
}

/** A server: runs `pipeline` on every link of the transport. */
export function serve(
  { settings, runtime, policy, cookies, handover }: ReturnType<typeof readServerOptions>,
  pipeline: (service: Service) => Observable<Session>,
): OperatorFunction<Link, Session> {
  return (links) =>
    policy.pipe(
      switchMap((policy) => {
        const departures = new Set<Departures>();
        const shared = { settings, cookies, handover, departures, capacity: new Capacity(settings.limits) };
        return links.pipe(
          overLinks(runtime, (port) => {
            const site = {
              ...siteOf('server', port, runtime, settings),
              nextLead: leads(runtime),
            };
            return pipeline({ ...shared, site, policy: policyAt(site, policy) });
          }),
          handover ? departing(handover, departures, runtime.scheduler) : identity,
        );
      }),
    );
}
