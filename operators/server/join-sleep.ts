import type { Subscription } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import type { WakingLink } from '../sleep/sleepers.js';
import { type WakeByRecord, wakeByRecord } from '../sleep/wake-by-record.js';
import { adopt, refusalOf, rivalOf } from './adopt.js';
import type { ServerEndpoint } from './server-endpoint.js';

/** Lets sessions wake on this link for as long as `owner` lasts, if they can sleep there. */
export function joinSleep(
  endpoint: ServerEndpoint,
  owner: Subscription,
  handover: { readonly hasStopped: boolean },
): WakeByRecord | undefined {
  const { sleepers, table } = endpoint;
  if (!sleepers) return undefined;
  const link: WakingLink = {
    endpoint,
    refusalOf: (live) =>
      owner.closed || handover.hasStopped
        ? new DtlsError(
            'session_closed',
            'The server stopped before a session could wake, so that sleeps on.',
          )
        : refusalOf(endpoint, live),
    rivalOf: (live) => rivalOf(endpoint, live),
    adopt: (imported) => adopt(endpoint, imported),
    deliver(record) {
      const peer = table.sessionFor(record);
      if (!peer?.session?.isImported) return false;
      endpoint.command(peer, { type: 'wire', record });
      return true;
    },
  };
  // The link joins only once the later stages are subscribed, and so are ready for a session.
  endpoint.loop.later(() => owner.add(sleepers.join(link)));
  return wakeByRecord(sleepers, link);
}
