import { overhearSealing } from './wire.js';
import { PROTOCOLS, World } from './world.js';

const leaveOut = () => undefined;

function kitFor(protocol) {
  const pick = (for12, for13) => (protocol === '1.2' ? for12 : for13);
  return {
    protocol,
    pick,
    /** For what only one version has. */
    only12: pick({ it, describe }, { it: leaveOut, describe: leaveOut }),
    only13: pick({ it: leaveOut, describe: leaveOut }, { it, describe }),
    World: class extends World {
      constructor(conditions = {}) {
        super({ protocol, ...conditions });
      }
    },
  };
}

/** A `describe` for each version, with a `World` that speaks it, and whose records `recordsOf` can name. */
export function inEachVersion(title, body) {
  for (const protocol of PROTOCOLS) {
    describe(`${title} (${protocol})`, () => {
      if (protocol === '1.3') overhearSealing();
      body(kitFor(protocol));
    });
  }
}

/** Spares a loop the cost of ML-KEM, and keeps a hello of 1.3 within one datagram. */
export const CLASSICAL = { groups: ['x25519', 'p256'] };

/** For so long a session of DTLS 1.3 has a timer, at whose end it stops reading the keys before the newest. */
export const OLD_KEYS = 240_000;
