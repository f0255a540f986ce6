import { verifyChallenge } from '../admission/challenge.js';
import type { ClientVersion, ServerVersion } from '../handshake/context.js';
import type { Suite12 } from '../handshake/suites.js';
import { wait } from '../task.js';
import { offerAsClient } from './client-offer.js';
import { continueAsServer } from './server.js';
import { thaw } from './thaw.js';

// One for each role, so that a client's bundle holds no server.
export const CLIENT_1_2: ClientVersion = {
  protocol: '1.2',
  offer: (context, recalled) => wait(offerAsClient(context, recalled)),
};
export const SERVER_1_2: ServerVersion<Suite12> = {
  protocol: '1.2',
  suitesOf: ({ suites12 }) => suites12,
  challenge: (_, hello) => verifyChallenge(hello),
  continueAsServer,
  thaw,
};
