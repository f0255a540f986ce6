import type { Observer } from 'rxjs';
import type { Exporter } from '../../../lib/crypto/exporter.js';
import type { HeartbeatCommand } from '../../heartbeat-types.js';
import type { Rekeying } from '../connection/rekeying.js';
import type { Sender } from './sender.js';

/** What the user's end of a session reaches of its stages. */
export interface SessionState extends Rekeying {
  readonly sender: Sender;
  readonly commands: Pick<Observer<HeartbeatCommand>, 'next'>;
  /** The latest handshake's. */
  readonly exporter: Exporter;
  readonly isRenegotiating: boolean;
}
