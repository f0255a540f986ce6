import type { Subscription } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { WireRecord } from '../../lib/record/record.js';
import type { WakingLink } from '../sleep/sleepers.js';
import { wakeByRecord } from '../sleep/wake-by-record.js';
import { adopt, refusalOf } from './adopt.js';
import type { ServerEndpoint } from './server-endpoint.js';

export interface Routing {
  /** Ends with the link. */
  readonly owner: Subscription;
  readonly handover: { readonly hasStopped: boolean };
  /** Gives a record to its peer, and returns whether it has one. */
  readonly deliver: (record: WireRecord) => boolean;
}

/** Lets sessions wake on this link, if the server has `sleep`. Gives the function that takes each record which has no peer. */
export function joinSleep(
  endpoint: ServerEndpoint,
  { owner, handover, deliver }: Routing,
): (record: WireRecord) => void {
  const { sleepers, runtime } = endpoint;
  if (!sleepers) return ({ from }) => runtime.dropped('stray', from);
  const link: WakingLink = {
    endpoint,
    refusalOf: (live) =>
      owner.closed || handover.hasStopped
        ? new DtlsError(
            'session_closed',
            'The server stopped before a session could wake, so that sleeps on.',
          )
        : refusalOf(endpoint, live),
    adopt: (imported) => adopt(endpoint, imported),
  };
  const { links } = sleepers;
  owner.add(() => links.next(links.value.filter((other) => other !== link)));
  // Not before the stages behind this one are ready for a session.
  endpoint.loop.later(() => owner.closed || links.next([...links.value, link]));
  return wakeByRecord(sleepers, link, deliver);
}
