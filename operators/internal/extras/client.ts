// What a client runs only with a server of 1.2, with `pathMtu`, or on a link that is a connection. It is one module,
// since each that is fetched apart splits the first download further.
export { continueAsClient } from '../../../lib/tls12/client.js';
export * from './stages.js';
