export { webSocketConnect, type WebSocketConnectOptions } from './websocket/connect-node.js';
export { webSocketListen, type WebSocketListenOptions } from './websocket/listen.js';
export type { WebSocketLimits } from './websocket/options.js';
export { type TunnelEvent, webSocketTunnel, type WebSocketTunnelOptions } from './websocket/tunnel.js';
