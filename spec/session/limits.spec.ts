import { expect } from 'chai';
import sinon from 'sinon';
import { struct, uint24, vector16 } from '../../lib/codec/writer.js';
import { encodeFragment, HandshakeType } from '../../lib/messages/message.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { Connections } from '../support/connections.js';
import { rogue, rogueHello } from '../support/rogue.js';
import { CLASSICAL } from '../support/versions.js';
import { encodeRecord, SERVER } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';

const OPTIONS = { psk: PSK, ...CLASSICAL };

const firstByteOf = (type, sequence, length) =>
  encodeFragment({ type, sequence, length, offset: 0, bytes: Uint8Array.of(0) });

describe('past a limit, the first bytes are enough to refuse', () => {
  afterEach(() => sinon.restore());

  it('a ClientHello that would not fit a record', () => {
    const dropsAt = (length) => {
      const world = new World();
      const server = world.server();
      const payload = firstByteOf(HandshakeType.client_hello, 0, length);
      const data = encodeRecord({
        type: ContentType.handshake,
        version: DTLS_1_2,
        epoch: 0,
        sequence: 0,
        payload,
      });
      world.link.inject({ data, from: { host: '198.51.100.9', port: 9 }, to: SERVER });
      return server.counts.drops;
    };
    expect([16_372, 16_373].map(dropsAt)).to.deep.equal([{}, { overflow: 1 }]);
  });

  it('a message of more than 64 KiB in TLS', () => {
    const failureAt = (length) => {
      const net = new Connections('tcp');
      const server = net.server();
      net.onDial = ({ client }) => {
        client.intercept = () => [
          { data: struct(22, 3, 3, vector16(HandshakeType.client_hello, uint24(length))) },
        ];
      };
      net.client();
      net.advance(10);
      return server.failures[0]?.code;
    };
    expect([65_536, 65_537].map(failureAt)).to.deep.equal([undefined, 'limit_exceeded']);
  });

  describe('after a handshake of 1.3', () => {
    function errorAfter(...lengths) {
      const [world, server] = [new World({ protocol: '1.3' }), rogue('server')];
      const { client } = world.connect(OPTIONS, OPTIONS);
      sinon.restore();
      for (const length of lengths) {
        const content = firstByteOf(HandshakeType.new_session_ticket, server.transcript.sequence, length);
        const data = server.seal(ContentType.handshake, content);
        world.link.inject({ data, from: SERVER, to: world.packets[0].from });
      }
      return client.error?.message;
    }

    it('a message of more than 64 KiB', () => {
      expect(errorAfter(65_536)).to.be.undefined;
      expect(errorAfter(65_537)).to.contain('limits.handshakeMessage');
    });

    it('a message that keeps changing its length, each time for a new buffer', () => {
      expect(errorAfter(40_000, 40_001)).to.be.undefined;
      expect(errorAfter(40_000, 40_001, 40_002)).to.contain('limits.handshakeBuffer');
    });
  });

  for (const protocol of PROTOCOLS) {
    it(`a ServerHello of ${protocol} with more than 100 extensions`, () => {
      rogueHello('server', ({ extensions }) => {
        for (let type = 1000; extensions.size <= 100; type++) extensions.set(type, new Uint8Array());
      });
      const { client } = new World({ protocol }).connect(OPTIONS, OPTIONS);
      expect(client.error.message).to.contain('more than 100 extensions');
    });
  }
});

describe('a limit that is null, as from JSON', () => {
  it('has its default', () => {
    const world = new World();
    const options = { psk: PSK, limits: { handshakeBuffer: null, handshakeMessage: null } };
    expect(world.echoes(world.connect(options, options).client)).to.be.true;
  });
});
