import { catchError, EMPTY, finalize, type Observable, type OperatorFunction, switchMap, tap } from 'rxjs';
import { Capacity } from '../../../lib/admission/capacity.js';
import { alertContent } from '../../../lib/alert.js';
import { DtlsError } from '../../../lib/errors.js';
import type { ServerPolicy } from '../../../lib/handshake/context.js';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
import type { Link } from '../../../transports/link.js';
import { migration } from '../../migration.js';
import type { Session } from '../../session.js';
import type { Carrier } from '../connection/carriers.js';
import { connection } from '../connection/connection.js';
import { Discovery } from '../connection/discovery.js';
import { identify } from '../connection/identify.js';
import { renegotiation } from '../connection/renegotiation.js';
import { serverOpener } from './openings.js';
import { overLinks } from './over-links.js';
import type { readServerOptions } from './read-options.js';
import type { Runtime } from './runtime.js';
import { type Extras, policyAt, type Site, siteOf } from './site.js';

const EXTRAS: Extras = { Discovery, identify, migration, renegotiation, sctpAuthKey };

/** So few sessions can all be probed at once. */
const CROWD = 100;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Any run of its values lies evenly between 0 and a half, so sessions that began together drift apart. */
function leads({ counts }: Runtime): () => number {
  let phase = 0;
  return () => (counts.sessions < CROWD ? 0 : (phase = (phase + GOLDEN_RATIO) % 1) / 2);
}

/** One link of a server, and what it shares with the others. */
export interface Service {
  readonly site: Site;
  readonly policy: ServerPolicy;
  readonly capacity: Capacity;
}

/** A server: runs `pipeline` on every link of the transport. */
export function serve(
  { settings, runtime, policy }: ReturnType<typeof readServerOptions>,
  pipeline: (service: Service) => Observable<Session>,
): OperatorFunction<Link, Session> {
  return (links) =>
    policy.pipe(
      switchMap((policy) => {
        const capacity = new Capacity(settings.limits);
        return links.pipe(
          overLinks(runtime, (port) => {
            const site = {
              ...siteOf('server', port, runtime, settings, () => EXTRAS),
              nextLead: leads(runtime),
            };
            return pipeline({ site, policy: policyAt(site, policy), capacity });
          }),
        );
      }),
    );
}

/**
 * Serves the one client of a connection, and completes when that ends in any way. The transport has proven
 * its address, so there is no cookie, and the deadline runs from now.
 */
export function soleClient<In>(
  { site, policy, capacity }: Service,
  carrier: Carrier<In>,
): OperatorFunction<In, Session> {
  const { port, runtime } = site;
  const { remote: from, local } = port.link;
  if (from === undefined) throw new DtlsError('invalid_option', 'A connection needs a remote address.');

  return (wire) => {
    const refusal = capacity.refusal(from.host, false);
    if (refusal) {
      port.send(WriteEpoch.plain(policy.dialect).seal(alertContent('internal_error')), from);
      runtime.failed(refusal, from);
      return EMPTY;
    }
    let isShakingHands = true;
    const endHandshake = (): void => {
      if (isShakingHands) capacity.countHandshake(-1);
      isShakingHands = false;
    };
    capacity.countHandshake(1);
    capacity.countPeer(from.host, 1);
    const open = serverOpener(policy, runtime, from, local);
    return wire.pipe(
      connection(site, carrier, from, open),
      tap(endHandshake),
      catchError(() => EMPTY),
      finalize(() => {
        endHandshake();
        capacity.countPeer(from.host, -1);
      }),
    );
  };
}
