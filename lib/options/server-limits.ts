import { KIB, LIMITS, type Ranges, type ServerLimits } from './limits.js';

export const SERVER_LIMITS: Ranges<ServerLimits> = {
  ...LIMITS,
  handshakes: [10_000, 1, Infinity],
  sessions: [200_000, 1, Infinity],
  perHost: [Infinity, 1, Infinity],
  helloFragments: [256 * KIB, 0, 2 ** 30],
};
