import type { Flight } from '../../flights.js';
import type { HandshakeEvent, HandshakeRole } from '../../handshake.js';
import type { ReassembleOptions } from '../../reassemble.js';
import type { RetransmitOptions } from '../../retransmit.js';

/** The arguments of one handshake's stages. */
export interface HandshakeWiring {
  readonly reassemble: ReassembleOptions;
  readonly role: HandshakeRole;

  readonly follow: (event: HandshakeEvent) => void;
  /** `undefined` on a link that loses nothing. */
  readonly retransmit: RetransmitOptions<Flight> | undefined;
}

export interface Transmission {
  readonly flight: Flight;
  /** 0 for the first. */
  readonly attempt: number;
}

/** Sends nothing, but starts the clock: a first step that hangs has a deadline too. */
export const NO_FLIGHT: Flight = { records: [], after: undefined };
