import { bytesToBinary, EMPTY } from '../bytes.js';
import type { LiveSession } from '../handover/live-session.js';
import type { ServerPolicy, Thawed } from '../handshake/context.js';
import { type CipherSuite, offeredSuite } from '../handshake/suites.js';
import { epochsOf } from './conclusion.js';
import { MasterSecret } from './master-secret.js';

/** The fields are those that `conclude` froze. */
export function thaw(
  policy: ServerPolicy,
  { id }: CipherSuite,
  { saved, fields, negotiated, write }: LiveSession,
): Thawed {
  const [randoms = EMPTY, verifyData = EMPTY] = fields;
  const suite = offeredSuite(policy.suites, id);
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
