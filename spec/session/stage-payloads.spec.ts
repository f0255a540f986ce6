import { expect } from 'chai';
import { tap } from 'rxjs';
import { ContentType } from '../../index.js';
import { Connections } from '../support/connections.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';

const uint = (payload, offset, length) => Buffer.from(payload).readUIntBE(offset, length);
const isWhole = (payload, header) => payload.length === header + uint(payload, 1, 3);
const isUncut = (payload) =>
  isWhole(payload, 12) && uint(payload, 6, 3) === 0 && uint(payload, 9, 3) === uint(payload, 1, 3);

/** The handshake payloads that each stage of a client and of a server sees. */
function payloadsIn(network, options = {}) {
  const seen = { inbound: [], outbound: [] };
  const note = (list) =>
    tap(({ type, payload }) => type === ContentType.handshake && list.push(payload.slice()));
  const both = {
    psk: PSK,
    stages: { inbound: note(seen.inbound), outbound: note(seen.outbound) },
    ...options,
  };
  expect(network.connect(both, both).client.session.isOpen).to.be.true;
  expect(Math.min(seen.inbound.length, seen.outbound.length)).to.be.above(3);
  return seen;
}

for (const protocol of PROTOCOLS) {
  describe(`the handshake records that a stage sees in ${protocol}`, () => {
    it('are fragments in DTLS, with 12 bytes of header, except that those of 1.2 leave as whole messages', () => {
      const { inbound, outbound } = payloadsIn(new World({ protocol }), { mtu: 128 });
      expect(outbound.every(isUncut)).to.equal(protocol === '1.2');
      expect([...inbound, ...outbound].every((payload) => payload.length === 12 + uint(payload, 9, 3))).to.be
        .true;
      expect(inbound.every(isUncut)).to.be.false;
    });

    it('are whole messages in TLS, with 4 bytes of header on their way out, and 12 on their way in', () => {
      const { inbound, outbound } = payloadsIn(new Connections('tcp', 10, protocol));
      expect(outbound.every((payload) => isWhole(payload, 4))).to.be.true;
      expect(inbound.every((payload) => isUncut(payload) && uint(payload, 4, 2) === 0)).to.be.true;
      expect(inbound.map((payload) => [payload[0], ...payload.subarray(12)])).to.have.deep.members(
        outbound.map((payload) => [payload[0], ...payload.subarray(4)]),
      );
    });
  });
}
