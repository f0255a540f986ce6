import { expect } from 'chai';
import { clientRole, serverRole } from '../../operators/index.js';
import { SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

for (const role of [clientRole, serverRole]) {
  describe(role.name, () => {
    const make = (options) => () => role({ protocol: '1.2', psk: PSK, ...options }, SERVER);

    it('must be told that it speaks 1.2', () => {
      for (const protocol of [undefined, '1.3']) expect(make({ protocol })).to.throw('must be "1.2"');
    });

    it('takes the options that bear on a handshake', () => {
      expect(make({ heartbeat: { answer: false }, limits: { recordsPerKey: 64 } })).not.to.throw();
    });

    for (const [name, options] of Object.entries({
      mtu: { mtu: 900 },
      retransmission: { retransmission: {} },
      handover: { handover: {} },
      'heartbeat.idle': { heartbeat: { idle: 5000 } },
      'limits.unreadBytes': { limits: { unreadBytes: 0 } },
    })) {
      it(`refuses ${name}, which belongs to another stage`, () => {
        expect(make(options)).to.throw(`"${name}" is unknown`);
      });
    }
  });
}
