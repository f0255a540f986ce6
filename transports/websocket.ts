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
