import type { Address } from '../../lib/base/address.js';
import type { Closing } from './closings.js';

/**
 * The port is open.
 *
 * @inline
 */
export interface Listening {
  readonly type: 'listening';
  readonly address: Address;
}

/** A WebSocket client was turned away. */
export interface RefusedEvent extends Closing {
  readonly type: 'refused';
  /** The client's address. */
  readonly address: Address;
  /** What `authorize` failed with, if it failed. The client is not told. */
  readonly error?: unknown;
}

/**
 * What `webSocketTunnel` emits. `address` is the tunnel's own in `listening`, and otherwise the client's. Later
 * releases may add types.
 */
export type TunnelEvent =
  /** The port is open. This event comes first. */
  | Listening
  | RefusedEvent
  /** A client was admitted, and its datagrams go to the address `to`. */
  | { readonly type: 'opened'; readonly address: Address; readonly to: Address }
  /**
   * A client's first trouble on the UDP leg, such as a closed port. An ICMP error can be forged, so it does not
   * close the client.
   */
  | { readonly type: 'link_fault'; readonly address: Address; readonly error: Error }
  /** Either side has closed, with this status code. If the client closed, `reason` is the client's own text. */
  | { readonly type: 'closed'; readonly address: Address; readonly code: number; readonly reason: string };
