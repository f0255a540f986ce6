import type { ClientVersion, ServerVersion } from '../handshake/context.js';
import type { Suite13 } from '../handshake/suites.js';
import { offerAsClient } from './client-hellos.js';
import { retryChallenge } from './retry.js';
import { continueAsServer } from './server-hellos.js';
import { thaw } from './thaw.js';

export const CLIENT_1_3: ClientVersion = { protocol: '1.3', offer: offerAsClient };
export const SERVER_1_3: ServerVersion<Suite13> = {
  protocol: '1.3',
  suitesOf: ({ suites13 }) => suites13,
  challenge: retryChallenge,
  continueAsServer,
  thaw,
};
