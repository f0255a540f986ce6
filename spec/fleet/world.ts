import { dtlsServer, fleet } from '../../index.js';
import { pskOf } from '../support/key-file.js';
import { observe } from '../support/marbles.js';
import { World } from '../support/world.js';
import { spell } from './support.js';

export const [PUMP, DOOR] = [pskOf('pump', 0xa1), pskOf('door', 0xb2)];

/** So that no handshake spends time on post-quantum keys. */
const FAST = { groups: ['x25519', 'p256'] };

/** A world with fleets in it. */
export class FleetWorld extends World {
  serve(options = {}) {
    const defaults = { psk: [PUMP, DOOR], protocol: this.protocol, scheduler: this.clock, ...FAST };
    return this.link.server.pipe(dtlsServer({ ...defaults, ...options }));
  }

  /** A fleet that is subscribed. `news` gives its events since the last call, without those of heartbeats. */
  gateway(server = this.serve(), options = {}) {
    const devices = fleet(server, { scheduler: this.clock, ...options });
    const seen = observe(devices);
    let read = 0;
    const news = () =>
      seen.values
        .slice(read, (read = seen.values.length))
        .filter(({ type }) => type !== 'liveness')
        .map(spell);
    return { devices, seen, news };
  }

  /** A client whose handshake is over. */
  device(psk, options = {}, transport = undefined) {
    const client = this.client({ psk, ...FAST, ...options }, transport);
    this.advance(200);
    return client;
  }
}
