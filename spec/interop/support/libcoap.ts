import { formatAddress } from '../../../index.js';
import { text } from '../../support/world.js';
import { publicKeyOf } from './credentials.js';
import { Program } from './program.js';
import { scratchFile } from './scratch.js';
import { freePort } from './sockets.js';

const BIND_ATTEMPTS = 5;

function keyFlags({ psk, cert, key, ca, pin }) {
  if (psk) return ['-k', text(psk.key)];
  const ours = cert ? ['-c', scratchFile(cert + key)] : ['-M', scratchFile(publicKeyOf(key) + key)];
  return [...ours, ...(ca ? ['-C', scratchFile(ca)] : []), ...((ca ?? pin) ? [] : ['-n'])];
}

/**
 * libcoap's sample programs, built on `backend`. They take a PSK as text. They take no pin: given one, they
 * demand a key and accept any. The client GETs `/sensor`.
 */
export const libcoap = (backend) => ({
  name: `libcoap on ${backend}`,
  needs: [`command -v coap-server-${backend}`, `command -v coap-client-${backend}`, 'command -v stdbuf'],

  async serve(host, options, flags) {
    // It serves DTLS one port above the one it is given. That one it binds too, and it may be taken.
    for (let attempt = 1; ; attempt++) {
      const port = await freePort(host);
      const args = ['-A', host, '-p', port - 1, '-v', 7, ...keyFlags(options), ...flags];
      const program = new Program(`coap-server-${backend}`, args);
      const [, listening] = await program.prints(/(created DTLS +endpoint)|cannot create (?:UDP|DTLS)/);
      if (listening) return { program, port };
      if (attempt === BIND_ATTEMPTS) throw new Error(`No port for ${program}`);
    }
  },

  dial(address, options, flags) {
    const args = [
      ...(options.psk ? ['-u', options.psk.identity] : []),
      ...keyFlags(options),
      ...flags,
      `coaps://${formatAddress(address)}/sensor`,
    ];
    return new Program(`coap-client-${backend}`, args);
  },
});
