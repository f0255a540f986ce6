import type { Address } from '../base/address.js';
import { DtlsError } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import type { ServerPolicy } from '../handshake/context.js';
import { FINISHED_CHECKED, type Established } from '../handshake/established.js';
import { recheck } from '../handshake/recheck.js';
import { serverChecks } from '../handshake/server-resumption.js';
import type { LiveSession } from '../persist/live-session.js';

/** Brings a session back to life, if its peer, version and suite are ones that this server would take today. */
export function* restore(
  server: { readonly policy: ServerPolicy; readonly local: Address; readonly now: () => number },
  live: LiveSession,
): Task<Established> {
  const { policy } = server;
  const { saved, negotiated, address } = live;
  const version = policy.versions.find(({ protocol }) => protocol === negotiated.protocol);
  const checks = {
    suites: version?.suitesOf(policy) ?? [],
    lifetime: Infinity,
    ...serverChecks({ ...server, peer: address }, negotiated.servername),
  };
  // A session lasts for as long as it is used, unlike the right to resume one.
  const checked = yield* recheck(server, { ...saved, created: 0, expires: Infinity }, checks);
  if (!version || !checked) {
    throw new DtlsError(
      'peer_rejected',
      "A session that was handed over has a peer, version or suite that today's options refuse.",
    );
  }
  const identity = yield* checked.confirm();
  yield* wait(policy.crypto.prepare?.(checked.suite.cipher));
  const { readEpoch, ...keys } = version.restore(policy, checked.suite, live);
  const { sequence: firstSequence, forgeries } = live.read;
  return {
    ...keys,
    identity,
    // Only an established session is ever sealed, and a parcel opens only under the servers' own secret. So the
    // server that sealed this one has checked its Finished.
    finished: FINISHED_CHECKED,
    negotiated,
    readEpoch: {
      ...readEpoch,
      firstSequence,
      forgeries,
    },
  };
}
