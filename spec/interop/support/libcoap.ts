import { formatAddress } from '../../../index.js';
import { text } from '../../support/world.js';
import { Program } from './program.js';
import { freePort } from './sockets.js';

const BIND_ATTEMPTS = 5;

/** libcoap's sample programs, built on `backend`. They take a key as text. The client GETs `/sensor`. */
export const libcoap = (backend) => ({
  name: `libcoap on ${backend}`,
  needs: [`command -v coap-server-${backend}`, `command -v coap-client-${backend}`, 'command -v stdbuf'],

  async serve(host, { psk }, flags) {
    // It serves DTLS one port above the one it is given. That one it binds too, and it may be taken.
    for (let attempt = 1; ; attempt++) {
      const port = await freePort(host);
      const args = ['-A', host, '-p', port - 1, '-v', 7, '-k', text(psk.key), ...flags];
      const program = new Program(`coap-server-${backend}`, args);
      const [, listening] = await program.prints(/(created DTLS +endpoint)|cannot create (?:UDP|DTLS)/);
      if (listening) return { program, port };
      if (attempt === BIND_ATTEMPTS) throw new Error(`No port for ${program}`);
    }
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
