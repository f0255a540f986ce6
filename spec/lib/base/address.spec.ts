import { expect } from 'chai';
import fc from 'fast-check';
import { isIPv4 } from 'node:net';
import { AddressMap, formatAddress, parseIpv4 } from '../../../lib/base/address.js';

describe('parseIpv4', () => {
  it('takes what Node takes, and gives its bits', () => {
    const part = fc.oneof(
      fc.nat(260).map(String),
      fc.constantFrom('0', '255', '256', '', '00', '01', 'a', ' 1'),
    );
    const property = fc.property(fc.array(part, { minLength: 3, maxLength: 5 }), (parts) => {
      const host = parts.join('.');
      expect(parseIpv4(host)).to.equal(
        isIPv4(host) ? Buffer.from(parts.map(Number)).readInt32BE() : undefined,
      );
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});

describe('AddressMap', () => {
  it('behaves as a map by the text of an address', () => {
    const host = fc.constantFrom('0.0.0.0', '0.0.0.1', '0.0.0.01', '1', '255.255.255.255', '::1', 'name', '');
    const address = fc.record({ host, port: fc.nat(2) });
    const property = fc.property(
      fc.array(fc.tuple(fc.boolean(), address, address), { size: 'medium' }),
      (steps) => {
        const [map, model] = [new AddressMap(), new Map()];
        steps.forEach(([isSet, changed, read], value) => {
          map[isSet ? 'set' : 'delete'](changed, value);
          model[isSet ? 'set' : 'delete'](formatAddress(changed), value);
          expect(map.get(read)).to.equal(model.get(formatAddress(read)));
        });
      },
    );
    fc.assert(property, { seed: 1 });
  });
});
