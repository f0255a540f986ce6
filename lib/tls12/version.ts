import type { ClientVersion, ServerVersion } from '../handshake/context.js';

import { offerAsClient } from './client.js';
import { continueAsServer } from './server.js';

// One for each role, so that a client's bundle holds no server.
export const CLIENT_1_2: ClientVersion = { offer: offerAsClient };
export const SERVER_1_2: ServerVersion = { continueAsServer };
