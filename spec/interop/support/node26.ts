import { fileURLToPath } from 'node:url';
import { BINARY } from './node26-binary.js';
import { Program } from './program.js';

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

/** From our names to OpenSSL's. */
const GROUPS = {
  x25519mlkem768: 'X25519MLKEM768',
  x25519: 'X25519',
  p256: 'P-256',
  p384: 'P-384',
  p521: 'P-521',
};

function start(role, port, { version = '1.3', groups, cert, key, ca, alpn, servername }, flags) {
  const options = {
    ...{ cert, key, ca, servername },
    minVersion: `TLSv${version}`,
    maxVersion: `TLSv${version}`,
    ecdhCurve: groups?.map((group) => GROUPS[group]).join(':'),
    ALPNProtocols: alpn,
    requestCert: ca !== undefined,
    ...flags,
  };
  return new Program(BINARY, [beside('node26-peer.js'), role, port, JSON.stringify(options)]);
}

/** TLS in Node 26, which has X25519MLKEM768. Its `flags` are options of `node:tls`. */
export const node26 = {
  name: 'Node 26',
  needs: [`test -x ${JSON.stringify(BINARY)}`, 'command -v stdbuf'],

  async serve(_host, options, flags = {}) {
    const program = start('server', 0, options, flags);
    const [, port] = await program.prints(/listening on (\d+)\n/);
    return { program, port: Number(port), echoes: true };
  },

  dial: ({ port }, options, flags = {}) => start('client', port, options, flags),
};

/** The `protocol` and `cipher` of its first handshake, and the keys that it `exported`. */
export const outcomeAt = async (theirs) => JSON.parse((await theirs.prints(/established (.*)\n/))[1]);
