import { Program } from './program.js';
import { scratchFile } from './scratch.js';

function start(role, port, { protocol, idLength, cert, key }) {
  const files = cert ? [scratchFile(cert), scratchFile(key)] : [];
  return new Program(process.env.PION_PEER, [role, port, protocol, idLength, ...files]);
}

/**
 * The program of pion-peer.go, at the path in PION_PEER. It echoes. Its options have the one `protocol` that it speaks,
 * and the `idLength` that it asks for.
 */
export const pion = {
  name: 'pion',
  isUnpackaged: true,
  needs: ['test -n "$PION_PEER"'],

  async serve(_host, options) {
    const program = start('server', 0, options);
    const [, port] = await program.prints(/listening on 127\.0\.0\.1:(\d+)\n/);
    return { program, port: Number(port), echoes: true };
  },

  dial: ({ port }, options) => start('client', port, options),
};
