import type { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
import type { migration } from '../../migration.js';
import type { Discovery } from './discovery.js';
import type { identify } from './identify.js';
import type { renegotiation } from './renegotiation.js';

/** The stages that only some sessions run. Each role brings its own, so that a page need not fetch them. */
export interface Extras {
  readonly renegotiation: typeof renegotiation;
  readonly identify: typeof identify;
  readonly sctpAuthKey: typeof sctpAuthKey;
  readonly Discovery: typeof Discovery;
  /** Only a server follows a peer that moves. */
  readonly migration?: typeof migration;
}
