import { formatAddress } from '../../../index.js';
import { text } from '../../support/world.js';
import { Program } from './program.js';
import { freePort } from './sockets.js';

/** libcoap's sample programs, built on `backend`. They take a key as text. The client GETs `/sensor`. */
export const libcoap = (backend) => ({
  name: `libcoap on ${backend}`,
  needs: [`command -v coap-server-${backend}`, `command -v coap-client-${backend}`, 'command -v stdbuf'],

  async serve(host, { psk }, flags) {
    const port = await freePort(host);
    // It serves DTLS one port above the one it is given, and says so only at this verbosity.
    const args = ['-A', host, '-p', port - 1, '-v', 7, '-k', text(psk.key), ...flags];
    const program = new Program(`coap-server-${backend}`, args);
    await program.prints(/created DTLS +endpoint/);
    return { program, port };
  },

  dial(address, { psk }, flags) {
    const args = [
      '-u',
      psk.identity,
      '-k',
      text(psk.key),
      ...flags,
      `coaps://${formatAddress(address)}/sensor`,
    ];
    return new Program(`coap-client-${backend}`, args);
  },
});
