import { bytesToBinary, EMPTY } from '../base/bytes.js';
import type { ServerPolicy, Thawed } from '../handshake/context.js';
import type { Suite12 } from '../messages/suites.js';
import type { LiveSession } from '../persist/live-session.js';
import { epochsOf } from './keys.js';
import { MasterSecret } from './master-secret.js';

/** The fields are those that `conclude` froze. */
export function thaw(
  policy: ServerPolicy,
  suite: Suite12,
  { saved, fields, negotiated, write }: LiveSession,
): Thawed {
  const [randoms = EMPTY, verifyData = EMPTY] = fields;
  const { extendedMasterSecret } = negotiated;
  const master = new MasterSecret(policy.crypto, { suite, randoms, extendedMasterSecret }, saved.secret);
  return {
    ...epochsOf(policy, { suite, negotiated }, 'server', master, write),
    exporter: master,
    binding: {
      verifyData: bytesToBinary(verifyData),
      cookie: EMPTY,
      ownCertificates: [],
      deferredAuth: undefined,
    },
    frozen: { saved, fields },
  };
}
