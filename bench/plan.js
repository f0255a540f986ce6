import { fileURLToPath } from 'node:url';

const node = (script) => [process.execPath, fileURLToPath(new URL(`servers/${script}`, import.meta.url))];

/**
 * The first is the floor that the others are compared with. A command is given the path of a PEM file with
 * the certificate and its key, and behaves as servers/control.js describes. `protocol` is the generator's.
 */
export const SERVERS = [
  { name: 'Node floor', protocol: 'floor', command: node('floor.js') },
  { name: 'rxjs-dtls', protocol: 'dtls', command: node('rxjs-dtls.js') },
];

/** `warmUp` counts operations and not time, because that is what V8 goes by when it optimises. */
export const LOADS = [
  { name: '64 B echo', args: ['echo', '64'], warmUp: 50_000 },
  { name: '1,000 B echo', args: ['echo', '1000'], warmUp: 50_000 },
  { name: 'Full handshake', args: ['handshake'], warmUp: 10_000 },
];

/** In milliseconds: `duration` is one server's turn in one round, and `warmUpLimit` cuts a warm-up short. */
export const FULL = { rounds: 15, duration: 400, warmUpLimit: 30_000 };
export const QUICK = { rounds: 3, duration: 150, warmUpLimit: 600 };
