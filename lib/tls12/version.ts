import { verifyChallenge } from '../admission/challenge.js';
import { wait } from '../base/task.js';
import type { ClientVersion, ServerVersion } from '../handshake/context.js';
import type { Suite12 } from '../messages/suites.js';
import type { SignedClient12 } from './client.js';
import { offerAsClient } from './client-offer.js';
import { restore } from './restore.js';
import { continueAsServer } from './server.js';

// Each role has an object of its own, so that a client's bundle holds no server code.
export const client12 = (signed: SignedClient12): ClientVersion => ({
  protocol: '1.2',
  offer: (context, cached) => wait(offerAsClient(context, cached, signed)),
});
export const SERVER_1_2: ServerVersion<Suite12> = {
  protocol: '1.2',
  suitesOf: ({ suites12 }) => suites12,
  challenge: (_, hello) => verifyChallenge(hello),
  continueAsServer,
  restore,
};
