// The loads whose CPU time is compared between servers.
import { join } from 'node:path';

const CLIENT_13 = [process.execPath, join(import.meta.dirname, 'generator/client-13.js')];

const ECHO_WARM_UP = 50_000;
const HANDSHAKE_WARM_UP = 10_000;

const echo = ({ cipher = 'gcm', size = 64, inFlight = 32, peers = 1 }) => ({
  start: ({ load }, protocol) => load('echo', protocol, cipher, size, inFlight, peers),
  warmUp: ECHO_WARM_UP,
});

const handshake = (kind) => ({
  start: ({ load }, protocol) => load('handshake', protocol, kind),
  warmUp: HANDSHAKE_WARM_UP,
});

/**
 * `start` starts the generator. A load runs on the servers that have the feature which it `needs`, and names it to
 * them. `atMost` has the largest ratio of our CPU time to another server's.
 */
export const LOADS = {
  'echo-64': { name: '64 B echo', ...echo({}), atMost: { pion: 0.4, limit: 2.5 } },
  'echo-1000': { name: '1,000 B echo', ...echo({ size: 1000 }), atMost: { pion: 0.4, limit: 2.5 } },
  'echo-peers': {
    name: '64 B echo, 1,000 peers',
    ...echo({ peers: 1000 }),
    atMost: { pion: 0.4, limit: 2.5 },
  },
  'echo-single': {
    name: '64 B echo, one in flight',
    ...echo({ inFlight: 1 }),
    atMost: { pion: 0.6, limit: 2.5 },
  },
  handshake: { name: 'Full handshake', ...handshake('full'), needs: 'handshake', atMost: { pion: 0.8 } },
  'echo-ccm8': { name: '64 B echo, CCM_8', ...echo({ cipher: 'ccm8' }), needs: 'ccm8' },
  'echo-1.3': {
    name: '64 B echo, DTLS 1.3',
    start: ({ loadWith }) => loadWith(CLIENT_13, 'echo'),
    warmUp: ECHO_WARM_UP,
    needs: '1.3',
  },
  'handshake-1.3': {
    name: 'Full handshake, DTLS 1.3',
    start: ({ loadWith }) => loadWith(CLIENT_13, 'handshake'),
    warmUp: HANDSHAKE_WARM_UP,
    needs: '1.3',
  },
  resumption: { name: 'Resumed handshake', ...handshake('resumed'), needs: 'resumption' },
};
