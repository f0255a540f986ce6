export { coapAgent } from './coap/agent.js';
export type { CoapOptions } from './coap/options.js';
export { serveCoap } from './coap/server.js';
