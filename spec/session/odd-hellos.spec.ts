import { expect } from 'chai';
import { selfSigned } from '../../index.js';
import {
  bytes,
  clientHello,
  Device,
  fragment,
  Message,
  plainRecordsOf,
  PSK_SUITE,
  Type,
  uint,
  vector,
} from '../support/device.js';
import { PSK, World } from '../support/world.js';

const ECDHE_PSK_SUITE = 0xd001;
const ECDSA_SUITE = 0xc0ae;
const [SERVER_NAME, GROUPS, POINT_FORMATS, SIGNATURES, ALPN, TICKET] = [0, 10, 11, 13, 16, 35];
const [PSKS, VERSIONS, COOKIE, PSK_MODES, KEY_SHARE] = [41, 43, 44, 45, 51];

const isFromClient = ({ from }) => from.port !== 5684;
const hostName = (name) => vector(2, 0, vector(2, name));

function meet(options = { psk: PSK }) {
  const world = new World({ protocol: 'both' });
  return { world, server: world.server(options), device: new Device(world) };
}

describe('the hellos of old and small devices', () => {
  let identity;
  before(async () => {
    const { cert, key } = await selfSigned({ names: ['localhost'] });
    identity = { cert, key };
  });

  describe('a client with a PSK', () => {
    const UNNEEDED = {
      'a server_name of no bytes': { [SERVER_NAME]: hostName('') },
      'a server_name with spaces': { [SERVER_NAME]: hostName('Test Server 1') },
      'an empty list of server names': { [SERVER_NAME]: vector(2) },
      'a server_name extension with no data': { [SERVER_NAME]: [] },
      'an empty list of groups': { [GROUPS]: vector(2) },
      'a list of groups with half an entry': { [GROUPS]: vector(2, 0) },
      'an empty list of point formats': { [POINT_FORMATS]: vector(1) },
      'only compressed points': { [POINT_FORMATS]: vector(1, 1) },
      'an empty list of signature algorithms': { [SIGNATURES]: vector(2) },
      'an empty list of ALPN protocols, of which the server has none': { [ALPN]: vector(2) },
      'an empty list of SRTP profiles': { 14: [vector(2), 0] },
      'empty lists of certificate types': { 19: vector(1), 20: vector(1) },
      'a Connection ID extension with no data': { 54: [] },
    };
    for (const [what, extensions] of Object.entries(UNNEEDED)) {
      it(`gets in with ${what}`, () => {
        const { server, device } = meet({ psk: PSK, ...identity, rawKey: true });
        device.connect({ extensions });
        expect(server.failures).to.deep.equal([]);
        expect(server.session.peer.name).to.equal(PSK.identity);
        expect(server.session.negotiated.servername).to.equal(undefined);
      });
    }

    it('gets plain PSK if it also offers ECDHE but lists no group', () => {
      const { server, device } = meet();
      device.connect({ suites: [ECDHE_PSK_SUITE, PSK_SUITE], extensions: { [GROUPS]: vector(2) } });
      expect(server.session.negotiated.cipher).to.equal('TLS_PSK_WITH_AES_128_GCM_SHA256');
    });

    it('gets plain PSK if it also offers ECDHE but lists no point format', () => {
      const { server, device } = meet();
      device.connect({ suites: [ECDHE_PSK_SUITE, PSK_SUITE], extensions: { [POINT_FORMATS]: vector(1) } });
      expect(server.session.negotiated.cipher).to.equal('TLS_PSK_WITH_AES_128_GCM_SHA256');
    });

    it('is still refused for its point formats where the suite has points', () => {
      const { server, device } = meet();
      const extensions = { [GROUPS]: vector(2, 0, 23), [POINT_FORMATS]: vector(1, 1) };
      device.connect({ suites: [ECDHE_PSK_SUITE], extensions });
      expect(server.failures.map(({ code }) => code)).to.deep.equal(['illegal_parameter']);
    });

    it('is still refused for a server_name with a NUL in it', () => {
      const { server, device } = meet();
      device.connect({ extensions: { [SERVER_NAME]: hostName('gateway.example\0.evil') } });
      expect(server.failures.map(({ code }) => code)).to.deep.equal(['illegal_parameter']);
    });

    for (const version of [0xfefc, 0xfe00, 0xfdff]) {
      it(`gets 1.2 for the client_version 0x${version.toString(16)} (RFC 5246 §E.1)`, () => {
        const { server, device } = meet();
        device.connect({ version });
        expect(server.session.negotiated.protocol).to.equal('1.2');
      });
    }

    for (const version of [0xfeff, 0x0303, 0x0100]) {
      it(`is refused for the client_version 0x${version.toString(16)}`, () => {
        const { server, device } = meet();
        device.connect({ version });
        expect(server.failures.map(({ code }) => code)).to.deep.equal(['protocol_version']);
      });
    }

    it('may label its first records with a later version (RFC 9147 §4)', () => {
      const { server, device } = meet();
      device.recordVersion = 0xfdff;
      device.connect();
      expect(server.sessions).to.have.length(1);
    });

    for (const size of [1, 2]) {
      it(`gets its cookie for a hello of 1,500 bytes in fragments of ${size}`, () => {
        const { device } = meet();
        const hello = clientHello({ extensions: { 21: Buffer.alloc(1450) } });
        for (let at = 0; at < hello.length; at += size) {
          device.send(device.record(Type.handshake, fragment(Message.clientHello, 0, hello, at, size), 0));
        }
        expect(device.messages(Message.helloVerifyRequest)).to.have.length(1);
      });
    }
  });

  it('signs with SHA-256 for a client of 1.2 that names no signature algorithms', () => {
    const { device } = meet(identity);
    expect(device.greet(() => ({ suites: [ECDSA_SUITE] }))).to.equal(true);
    const exchange = device.messages(12)[0].payload.subarray(12);
    expect(exchange.readUInt16BE(4 + exchange[3])).to.equal(0x0403);
  });

  describe('a client that changes its hello when it returns the cookie', () => {
    const newId = (round) => ({ sessionId: Buffer.alloc(32, round) });

    it('may draw a new session ID beside a ticket, as Mbed TLS 2.28 does', () => {
      const { device } = meet();
      expect(device.greet((round) => ({ ...newId(round), extensions: { [TICKET]: 'ticket' } }))).to.equal(
        true,
      );
    });

    it('shows in the diagnostics each time that its cookie fails', () => {
      const { server, device } = meet();
      expect(device.greet(newId, 4)).to.equal(false);
      expect(server.diagnostics.map(({ reason }) => reason)).to.deep.equal(Array(3).fill('bad_cookie'));
    });
  });

  describe('a client of 1.3', () => {
    const offer = vector(2, vector(2, PSK.identity), uint(4, 0));
    const psks = [PSKS, [offer, vector(2, vector(1, Buffer.alloc(32)))]];

    /** Returns the failure of a hello, whose binder is never right. */
    function failureOf(...extensions) {
      const { server, device } = meet();
      const common = [[VERSIONS, vector(1, 0xfe, 0xfc)], [GROUPS, vector(2, 0, 29)], ...extensions];
      const greet = (sequence, more) => {
        const hello = clientHello({ suites: [0x1301], extensions: [...common, ...more, psks] });
        device.send(device.record(Type.handshake, fragment(Message.clientHello, sequence, hello), 0));
      };
      greet(0, []);
      const retry = device.messages(Message.serverHello)[0]?.payload;
      if (retry) greet(1, [[COOKIE, retry.subarray(12 + 40 + 6 + 4)]]);
      return server.failures[0];
    }

    it('is told that it has no usable PSK mode, and not that its identity is unknown', () => {
      const share = vector(2, 0, 29, vector(2, Buffer.alloc(32, 9)));
      const failure = failureOf([KEY_SHARE, share], [PSK_MODES, vector(1, 0x1a)]);
      expect(failure.alert).to.equal('handshake_failure');
      expect(failure.message).to.include('psk_key_exchange_modes');
    });

    it('gets as far as its binder with psk_ke alone, groups and no key_share', () => {
      expect(failureOf([PSK_MODES, vector(1, 0)]).code).to.equal('key_mismatch');
    });

    it('still needs key_share for psk_dhe_ke', () => {
      expect(failureOf([PSK_MODES, vector(1, 0, 1)]).code).to.equal('missing_extension');
    });
  });

  describe('our client', () => {
    for (const formats of [vector(1), vector(1, 1)]) {
      it(`takes the point formats ${formats.toString('hex')} from a server that selects plain PSK`, () => {
        const world = new World();
        const device = new Device(world, 'server');
        const client = world.client();
        device.accept({ [POINT_FORMATS]: formats });
        expect([client.error, client.sessions.length]).to.deep.equal([undefined, 1]);
      });
    }

    it('refuses a certificate of 1.2 on a curve that its groups leave out', () => {
      const p256 = bytes(0, 10, 0, 4, 0, 2, 0, 23);
      const p384 = bytes(0, 10, 0, 4, 0, 2, 0, 24);
      // The server hears of P-256 where the client has named P-384.
      const intercept = ({ data }) => [
        Buffer.from(bytes(data).toString('hex').replace(p384.toString('hex'), p256.toString('hex')), 'hex'),
      ];
      const { client } = new World({ intercept }).connect(identity, { insecure: true, groups: ['p384'] });
      expect(client.error).to.include({ code: 'certificate_unsupported' });
      expect(client.error.message).to.include('groups');
    });

    describe('with a server that drops datagrams above 200 bytes', () => {
      function connect(options) {
        const intercept = (packet) => (isFromClient(packet) && packet.data.length > 200 ? [] : [packet.data]);
        const world = new World({ protocol: 'both', intercept });
        const { client } = world.connect({ psk: PSK, protocol: '1.2' }, { psk: PSK, ...options });
        world.advance(70_000);
        return client;
      }

      it("names protocol: '1.2' in its timeout", () => {
        expect(connect({}).error.message).to.include("protocol: '1.2'");
      });

      it('connects with it', () => {
        expect(connect({ protocol: '1.2' }).session.isOpen).to.equal(true);
      });

      it('gives no such advice when it speaks 1.2 already', () => {
        const world = new World({ loss: 1 });
        const client = world.client();
        world.advance(70_000);
        expect(client.error.message).to.include('Check the address').and.not.include("'1.2'");
      });
    });

    for (const groups of [undefined, ['x25519mlkem768']]) {
      it(`sends its first hello of 1.3 whole, and the cookie in the next first fragment (groups: ${groups})`, () => {
        const world = new World({ protocol: '1.3' });
        const { client } = world.connect(undefined, { psk: PSK, groups });
        expect(client.session.negotiated.group).to.equal('x25519mlkem768');
        const payloads = (packets) =>
          packets.flatMap(({ data }) => plainRecordsOf(data)).map(({ payload }) => payload);
        const [first, second] = payloads(world.packets.filter(isFromClient));
        const [retry] = payloads(world.packets.filter((packet) => !isFromClient(packet)));
        expect(first.readUIntBE(1, 3)).to.equal(first.length - 12);
        expect(second.readUIntBE(1, 3)).to.be.above(second.length);
        expect(second.includes(retry.subarray(-50))).to.equal(true);
      });
    }
  });
});

describe('an authentic alert of an unknown level', () => {
  it('ends a session of DTLS with illegal_parameter', () => {
    const { server, device } = meet();
    device.connect().send(device.record(Type.alert, bytes(0x42, 40)));
    expect([server.closings[0].error.code, device.alerts]).to.deep.equal(['illegal_parameter', [47]]);
  });
});
