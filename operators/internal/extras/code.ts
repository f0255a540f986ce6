// What a client's session runs only with a server of 1.2, or with `pathMtu`. It is one module, since each that
// is fetched apart splits the first download further.
export { continueAsClient } from '../../../lib/tls12/client.js';
export { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
export { Discovery } from '../connection/discovery.js';
export { identify } from '../connection/identify.js';
export { renegotiation } from '../connection/renegotiation.js';
