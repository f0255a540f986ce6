import type { Established } from '../../../lib/handshake/established.js';
import type { Burst } from '../../../lib/record/epoch.js';
import { Acknowledger } from './acknowledger.js';

/** What the handshake leaves to the session. */
export interface HandshakeResult {
  readonly established: Established;
  readonly finished: number | undefined;
  readonly lastFlight: Burst | undefined;
  /** For a session that another server has handed over. */
  readonly imported?: { readonly idle: number | undefined };
  /** In DTLS 1.3: what the peer has yet to acknowledge, and what we have to. */
  readonly acks: Pick<Acknowledger, 'unacked' | 'received'> | undefined;
}
