import type { Address } from '../../lib/base/address.js';
import type { Closing } from './closings.js';

export interface Listening {
  readonly type: 'listening';
  readonly address: Address;
}

/** A client was turned away, with this status code and reason. */
export interface RefusedEvent extends Closing {
  readonly type: 'refused';
  readonly address: Address;
  /** What went wrong in `authorize`. The client is not told. */
  readonly error?: unknown;
}

/** `address` is the tunnel's own in `listening`, and otherwise the client's. Later releases may add types. */
export type TunnelEvent =
  | Listening
  | RefusedEvent
  | { readonly type: 'opened'; readonly address: Address; readonly to: Address }
  /** A client's first trouble on the UDP leg, such as a closed port. ICMP can be forged, so it goes on. */
  | { readonly type: 'link_fault'; readonly address: Address; readonly error: Error }
  /** The reason is the client's own text if the client closed. */
  | ({ readonly type: 'closed'; readonly address: Address } & Closing);
