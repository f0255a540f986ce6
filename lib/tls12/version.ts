import { verifyChallenge } from '../admission/challenge.js';
import type { ClientVersion, ServerVersion } from '../handshake/context.js';
import { wait } from '../task.js';
import { offerAsClient } from './client.js';
import { continueAsServer } from './server.js';

// One for each role, so that a client's bundle holds no server.
export const CLIENT_1_2: ClientVersion = {
  protocol: '1.2',
  offer: (context, recalled) => wait(offerAsClient(context, recalled)),
};
export const SERVER_1_2: ServerVersion = {
  protocol: '1.2',
  challenge: (_, hello) => verifyChallenge(hello),
  continueAsServer,
};
