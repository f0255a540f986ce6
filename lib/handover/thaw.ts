import type { Address } from '../address.js';
import { DtlsError } from '../errors.js';
import { serverCircumstances } from '../handshake/circumstances.js';
import type { ServerPolicy } from '../handshake/context.js';
import type { Established, FinishedChecked } from '../handshake/established.js';
import { recheck } from '../resumption/recall.js';
import { allowsAnonymous } from '../resumption/server.js';
import { type Task, wait } from '../task.js';
import type { LiveSession } from './live-session.js';

/** Brings a session back to life, if its peer, version and suite are ones that this server would take today. */
export function* thaw(
  server: { readonly policy: ServerPolicy; readonly local: Address; readonly now: () => number },
  live: LiveSession,
): Task<Established> {
  const { policy } = server;
  const { saved, negotiated, address } = live;
  const circumstances = serverCircumstances({ ...server, peer: address }, negotiated.servername);
  const standards = {
    ...circumstances,
    lifetime: Infinity,
    psk: policy.psk,
    allowsAnonymous: allowsAnonymous(policy),
  };
  const version = policy.versions.find(({ protocol }) => protocol === negotiated.protocol);
  // A session lasts for as long as it is used, unlike the right to resume one.
  const checked = version && (yield* recheck(server, { ...saved, created: 0, expires: Infinity }, standards));
  if (!checked) {
    throw new DtlsError(
      'peer_rejected',
      "A session that was handed over has a peer, version or suite that today's options refuse.",
    );
  }
  const identity = yield* checked.confirm();
  yield* wait(policy.crypto.prepare?.(checked.suite.aead));
  const { readEpoch, ...keys } = version.thaw(policy, checked.suite, live);
  const { sequence: firstSequence, forgeries } = live.read;
  return {
    ...keys,
    identity,
    // The server that sealed it has checked that.
    finished: {} as FinishedChecked,
    negotiated,
    readEpoch: {
      ...readEpoch,
      firstSequence,
      forgeries,
    },
  };
}
