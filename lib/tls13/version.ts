import type { ClientVersion, ServerVersion } from '../handshake/context.js';
import type { Suite13 } from '../messages/suites.js';
import type { SignedClient13 } from './client.js';
import { offerAsClient } from './client-hellos.js';
import { restore } from './restore.js';
import { retryChallenge } from './retry.js';
import { continueAsServer } from './server-hellos.js';

export const client13 = (signed: SignedClient13): ClientVersion => ({
  protocol: '1.3',
  offer: (context, cached) => offerAsClient(context, cached, signed),
});
export const SERVER_1_3: ServerVersion<Suite13> = {
  protocol: '1.3',
  suitesOf: ({ suites13 }) => suites13,
  challenge: retryChallenge,
  continueAsServer,
  restore,
};
