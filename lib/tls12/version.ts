import type { ProtocolVersion } from '../handshake/context.js';
import { DTLS_1_2 } from '../record/record.js';
import { offerAsClient } from './client.js';
import { continueAsServer } from './server.js';

export const VERSION_1_2: ProtocolVersion = {
  name: '1.2',
  wire: DTLS_1_2,
  offer: offerAsClient,
  continueAsServer,
};
