// The parts that only some sessions run, in either role.
export { checkSendOptions } from '../../../lib/options/send.js';
export { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
export { sealForSctp } from '../../seal-for-sctp.js';
export { Discovery } from '../connection/discovery.js';
export { identify } from '../connection/identify.js';
export { renegotiation } from '../connection/renegotiation.js';
export { Replies } from '../connection/replies.js';
export { sctpOpening } from '../connection/sctp-opening.js';
export { Valve } from '../connection/valve.js';
