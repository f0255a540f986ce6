/**
 * DTLS over WebSocket, for clients that have no UDP, such as a page. {@link webSocketConnect} dials either
 * {@link webSocketListen}, or a {@link webSocketTunnel} that relays to a UDP server.
 *
 * @packageDocumentation
 */

export { webSocketConnect, type WebSocketConnectOptions } from './websocket/connect-node.js';
export type { RefusedEvent, TunnelEvent } from './websocket/events.js';
export { webSocketListen, type WebSocketListenOptions } from './websocket/listen.js';
export type {
  AcceptOptions,
  AdmissionOptions,
  AttachOptions,
  OwnServerOptions,
  WebSocketLimits,
} from './websocket/options.js';
export { webSocketTunnel, type WebSocketTunnelOptions } from './websocket/tunnel.js';
