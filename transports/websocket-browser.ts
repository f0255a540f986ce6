/**
 * The part of `rxjs-dtls/websocket` that runs outside Node. It has only {@link webSocketConnect}, built on the global
 * `WebSocket`.
 *
 * @packageDocumentation
 */

export { webSocketConnect, type WebSocketConnectOptions } from './websocket/connect-browser.js';
