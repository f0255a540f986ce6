import { hex } from './credentials.js';

/** What boringssl-peer.c and node26-peer.js print as `exported`. RFC 5705 §4 leaves this prefix to private use. */
export const exportedBy = (session) => hex(session.exportKeyingMaterial(32, 'EXPERIMENTAL interop'));
