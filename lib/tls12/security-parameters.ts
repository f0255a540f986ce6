import type { RenegotiationState } from '../handshake/established.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { Suite12 } from '../messages/suites.js';

/** What the two hellos settled. */
export interface SecurityParameters {
  readonly suite: Suite12;
  /** The client's random, then the server's. */
  readonly randoms: Uint8Array;
  readonly negotiated: Negotiated;
  readonly fragmentLength: number | undefined;
  /** The session ID of the ServerHello. */
  readonly sessionId: Uint8Array;
  /** The server has promised a NewSessionTicket. */
  readonly ticketFollows: boolean;
  readonly ownCertificates?: RenegotiationState['ownCertificates'];
  readonly deferredAuth: RenegotiationState['deferredAuth'];
}
