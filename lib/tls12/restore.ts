import { bytesToBinary, EMPTY } from '../base/bytes.js';
import type { ServerPolicy, Restored } from '../handshake/context.js';
import type { Suite12 } from '../messages/suites.js';
import type { LiveSession } from '../persist/live-session.js';
import { epochsOf } from './keys.js';
import { MasterSecret } from './master-secret.js';

/** The fields are those of the snapshot that `establish` takes. */
export function restore(
  policy: ServerPolicy,
  suite: Suite12,
  { saved, fields, negotiated, write }: LiveSession,
): Restored {
  const [randoms = EMPTY, verifyData = EMPTY] = fields;
  const { extendedMasterSecret } = negotiated;
  const master = new MasterSecret(policy.crypto, { suite, randoms, extendedMasterSecret }, saved.secret);
  return {
    ...epochsOf(policy, { suite, negotiated }, 'server', master, write),
    exporter: master,
    renegotiationState: {
      verifyData: bytesToBinary(verifyData),
      cookie: EMPTY,
      ownCertificates: [],
      deferredAuth: undefined,
    },
    snapshot: { saved, fields },
  };
}
