export { coapAgent } from './coap/client/agent.js';
export type { CoapOptions } from './coap/options.js';
export { serveCoap } from './coap/server/serve.js';
export { coapObserve } from './coap/url/coap-observe.js';
export { coapRequest } from './coap/url/coap-request.js';
export type { CoapFormat, CoapObserveOptions, CoapRequestOptions, CoapResponse } from './coap/url/types.js';
