/**
 * CoAP over DTLS, with messages (RFC 7252), blocks (RFC 7959) and observations (RFC 7641). `docs/guides/coap.md` has a
 * whole client and server.
 *
 * {@link serveCoap} and {@link coapAgent} need the `coap` package, in version 1.4 or a later 1.x. The adapter runs the
 * protocol itself, and that package's `registerOption`, `registerFormat` and `updateTiming` apply. If you bundle your
 * program, either bundle both `coap` and `rxjs-dtls`, or keep both external.
 *
 * Each session has a server or agent of its own, or both, so no reply or notification can reach another session
 * (RFC 7252 §9.1.1). A session keeps them when its peer moves to a new address.
 *
 * - You set the pace. Requests and notifications leave as you make them, and do not wait for each other as NSTART would
 *   have them do (RFC 7252 §4.7, RFC 7641 §4.5.1). Past 65,536 messages in 247 s, message IDs are used again early.
 * - A response is matched to its session but not to its epoch, so an exchange goes on across a change of keys.
 * - CoAP over TLS (RFC 8323) has another framing, which the adapter does not speak.
 * - The timers of CoAP's messages keep real time, whatever the session's scheduler.
 *
 * @packageDocumentation
 */
export { coapAgent } from './coap/client/agent.js';
export type { CoapOptions } from './coap/options.js';
export { serveCoap } from './coap/server/serve.js';
export { coapObserve } from './coap/url/coap-observe.js';
export { coapRequest } from './coap/url/coap-request.js';
export type { CoapFormat, CoapObserveOptions, CoapRequestOptions, CoapResponse } from './coap/url/types.js';
