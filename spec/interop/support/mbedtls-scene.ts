import { dtlsClient, dtlsServer, messages } from '../../../index.js';
import { PSK } from '../../support/world.js';
import { LiveEndpoint } from './ours.js';
import { recordInto, reproducible } from './recording.js';

export const TURNS = 3;

/** The suite of each exchange, and the flags that Mbed TLS has for it. */
export const SCENES = [
  { name: 'connection-id', cipher: 'TLS_PSK_WITH_AES_128_CCM_8', flags: [] },
  {
    name: 'encrypt-then-mac',
    cipher: 'TLS_PSK_WITH_AES_128_CBC_SHA256',
    flags: ['etm=1'],
    encryptThenMac: true,
  },
  {
    name: 'mac-then-encrypt',
    cipher: 'TLS_PSK_WITH_AES_128_CBC_SHA256',
    flags: ['etm=0'],
    encryptThenMac: false,
  },
];

export const recordingName = ({ name }, role) => `mbedtls-${name}-${role}`;

/**
 * Our part in the exchange that is recorded and replayed: a handshake with IDs in both directions, and
 * `TURNS` requests and responses. We speak only in direct answer to a datagram, so timing cannot change the
 * order. `onMessage` is called before we do.
 */
export function playScene({ cipher }, role, transport, onMessage = () => undefined) {
  const recording = {};
  const options = {
    ...reproducible(),
    psk: PSK,
    ciphers: [cipher],
    groups: ['x25519'],
    connectionId: { length: 6 },
  };
  const operator = role === 'client' ? dtlsClient : dtlsServer;
  const ours = new LiveEndpoint(transport.pipe(recordInto(recording)), operator, options, (session) => {
    let turn = 0;
    const speak = () => turn < TURNS && session.send(`turn ${++turn}\n`);
    session.pipe(messages()).subscribe(() => {
      onMessage();
      speak();
    });
    if (role === 'client') speak();
  });
  return { ours, recording };
}
