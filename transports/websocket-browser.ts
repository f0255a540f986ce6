export { webSocketConnect, type WebSocketConnectOptions } from './websocket/connect-browser.js';
