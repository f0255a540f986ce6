import type { Address } from '../base/address.js';
import { DtlsError } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import type { Restored, ServerPolicy } from '../handshake/context.js';
import { FINISHED_CHECKED, type Established } from '../handshake/established.js';
import { recheck } from '../handshake/recheck.js';
import { serverChecks } from '../handshake/server-resumption.js';
import type { LiveSession } from '../persist/live-session.js';

const refused = (): DtlsError =>
  new DtlsError(
    'peer_rejected',
    "A session that was handed over or asleep has a peer, version or suite that today's options refuse.",
  );

/** Restores a stored session's keys, if the current options allow its version and suite. It calls no hook. */
export function* restoreKeys(policy: ServerPolicy, live: LiveSession): Task<Restored> {
  const version = policy.versions.find(({ protocol }) => protocol === live.negotiated.protocol);
  const suite = version?.suitesOf(policy).find(({ id }) => id === live.saved.suite);
  if (!version || !suite) throw refused();
  yield* wait(policy.crypto.prepare?.(suite.cipher));
  const keys = version.restore(policy, suite, live);
  const { sequence: firstSequence, forgeries } = live.read;
  if (forgeries >= (keys.readEpoch.maxForgeries ?? Infinity)) {
    throw new DtlsError(
      'key_exhausted',
      "A stored session's key has borne more forgeries than today's limits allow.",
    );
  }
  return { ...keys, readEpoch: { ...keys.readEpoch, firstSequence, forgeries } };
}

/** Restores a stored session, if the current options allow its peer, version and suite. */
export function* restore(
  server: { readonly policy: ServerPolicy; readonly local: Address; readonly now: () => number },
  live: LiveSession,
): Task<Established> {
  const { policy } = server;
  const { saved, negotiated, address } = live;
  const checks = {
    suites: policy.versions.flatMap((version) => version.suitesOf(policy)),
    lifetime: Infinity,
    ...serverChecks({ ...server, peer: address }, negotiated.servername),
  };
  // The dates are ignored: a live session lasts for as long as it is used, unlike the right to resume.
  const checked = yield* recheck(server, { ...saved, created: 0, expires: Infinity }, checks);
  if (!checked) throw refused();
  const identity = yield* checked.confirm();
  return {
    ...(yield* restoreKeys(policy, live)),
    identity,
    // Only an established session is ever sealed, and it opens only under the servers' own secret. So the server that
    // sealed this session has checked its Finished.
    finished: FINISHED_CHECKED,
    negotiated,
  };
}
