export { coapAgent } from './coap/client/agent.js';
export type { CoapOptions } from './coap/options.js';
export { serveCoap } from './coap/server/serve.js';
