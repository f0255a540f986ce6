import type { ClientVersion, ServerVersion } from '../handshake/context.js';
import { DTLS_1_2 } from '../record/record.js';
import { offerAsClient } from './client.js';
import { continueAsServer } from './server.js';

// One for each role, so that a client's bundle holds no server.
export const CLIENT_1_2: ClientVersion = { wire: DTLS_1_2, offer: offerAsClient };
export const SERVER_1_2: ServerVersion = { wire: DTLS_1_2, continueAsServer };
