import { hex } from './credentials.js';
import { Program } from './program.js';
import { compiled } from './scratch.js';

function start(role, port, { psk }, flags) {
  const executable = compiled('libgnutls-peer.c', ['-lgnutls']);
  return new Program(executable, [role, port, psk.identity, hex(psk.key), ...flags]);
}

/** The program in libgnutls-peer.c, which describes its commands. */
export const libgnutls = {
  name: 'libgnutls',
  needs: ["echo '#include <gnutls/dtls.h>' | cc -fsyntax-only -x c -", 'command -v stdbuf'],

  async serve(_host, options, flags) {
    const program = start('server', 0, options, flags);
    const [, port] = await program.prints(/listening on (\d+)\n/);
    return { program, port: Number(port) };
  },

  dial: ({ port }, options, flags) => start('client', port, options, flags),
};

/** What `gnutls_heartbeat_ping` returns. It compares the response's payload with its request's. */
export async function verdictOnPing(theirs, size) {
  theirs.write(`/ping ${size}\n`);
  const [, verdict] = await theirs.prints(new RegExp(`ping ${size}: (\\w+)\\n`));
  return verdict;
}
