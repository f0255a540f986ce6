import { expect } from 'chai';
import fc from 'fast-check';
import { map, of, timer } from 'rxjs';
import sinon from 'sinon';
import { memoryOriginStore, memorySessionStore, tlsClient, tlsServer } from '../../index.js';
import { concatBytes, piecesOf, utf8ToBytes } from '../../lib/base/bytes.js';
import { struct, uint16, uint24, vector16 } from '../../lib/codec/writer.js';
import { Connections } from '../support/connections.js';
import { holds, own, spkiOf } from '../support/keys.js';
import { observe } from '../support/marbles.js';
import { authority, issue } from '../support/pki.js';
import { alter, flipLastBit, rogue, skip } from '../support/rogue.js';
import { PSK, World } from '../support/world.js';

const OTHER = { client: 'server', server: 'client' };
const record = (type, ...payload) => struct(type, uint16(0x0303), vector16(payload));
const cutInto = (size) => (sent) => piecesOf(sent.data, size).map((data) => ({ data }));

describe('TLS over a byte stream', () => {
  let ca, leaf, net;
  before(async () => (leaf = await issue((ca = await authority()))));
  beforeEach(() => (net = new Connections('tcp')));
  afterEach(() => sinon.restore());

  function echoes(client, message = 'hello') {
    const before = client.received.length;
    client.session.send(message);
    net.advance(100);
    return client.received.slice(before).join('') === message;
  }

  function connect(serverOptions = undefined, clientOptions = undefined) {
    const pair = { server: net.echoServer(serverOptions), client: net.client(clientOptions) };
    net.advance(200);
    return pair;
  }

  describe('has the identities of DTLS', () => {
    const cases = {
      psk: () => [{ psk: PSK }, { psk: PSK }, 'psk', 'psk'],
      certificates: () => [{ ...own(leaf), ca: ca.cert }, { ...own(leaf), ca: ca.cert }, 'x509', 'x509'],
      'raw keys': () => {
        const options = { key: leaf.key, pin: leaf.pin, rawKey: true };
        return [options, options, 'raw-key', 'raw-key'];
      },
      'out-of-band keys': () => [
        { key: leaf.key, outOfBand: true },
        { outOfBand: { keys: spkiOf(leaf) } },
        'anonymous',
        'raw-key',
      ],
      'origin-bound certificates': () => [
        { ...own(leaf), originBound: true },
        { pin: leaf.pin, originBound: { store: memoryOriginStore() } },
        'origin-bound',
        'x509',
      ],
    };
    for (const [name, make] of Object.entries(cases)) {
      it(`${name}, also in a resumption`, async () => {
        const [serverOptions, clientOptions, ofClient, ofServer] = make();
        const server = net.echoServer(serverOptions);
        const resumption = { store: memorySessionStore() };
        for (const resumed of [false, true]) {
          const client = net.client({ ...clientOptions, resumption });
          await net.until(() => client.session);
          expect(echoes(client)).to.be.true;
          expect(client.session.negotiated.resumed).to.equal(resumed);
          expect(server.session.peer.identity.type).to.equal(ofClient);
          expect(client.session.peer.identity.type).to.equal(ofServer);
        }
      });
    }

    it('and keeps an encrypted origin-bound certificate off the wire', async () => {
      const { server, client } = connect(
        { ...own(leaf), originBound: { encrypted: true } },
        { pin: leaf.pin, originBound: { encrypted: true } },
      );
      await net.until(() => server.session && client.session);
      expect(holds(net.ends.client.sent, server.session.peer.identity.certificate.der)).to.be.false;
      expect(echoes(client)).to.be.true;
    });
  });

  it('does not resume a session of DTLS', () => {
    const server = { psk: PSK, resumption: { ticketKeys: [new Uint8Array(32)] } };
    let saved;
    const store = { get: () => saved, set: (_, value) => (saved = value), delete: () => undefined };
    new World().connect(server, { psk: PSK, resumption: { store } });
    expect(saved).to.not.be.undefined;
    expect(connect(server, { psk: PSK, resumption: { store } }).client.session.negotiated.resumed).to.be
      .false;
  });

  it('frames a stream that is cut anywhere', () => {
    const sizes = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 700 }));
    const property = fc.property(sizes, sizes, (up, down) => {
      net = new Connections('tcp', 0);
      net.onDial = ({ client, server }) =>
        ([client.intercept, server.intercept] = [cutInto(up), cutInto(down)]);
      const options = { ...own(leaf), pin: leaf.pin, recordSizeLimit: 200 };
      expect(echoes(connect(options, options).client, 'x'.repeat(1000))).to.be.true;
    });
    fc.assert(property, { seed: 6, numRuns: 12, examples: [[1, 1]] });
  });

  it('splits a message of any size into records', () => {
    const { server, client } = connect();
    expect(echoes(client, 'abc'.repeat(20_000))).to.be.true;
    expect(server.received.map(({ length }) => length)).to.deep.equal([16_384, 16_384, 16_384, 10_848]);
  });

  it('keeps records waiting while a hook holds up their keys', () => {
    const psk = () => timer(50, net.clock).pipe(map(() => PSK.key));
    expect(echoes(connect({ psk }).client)).to.be.true;
  });

  it('reads what came before the end of the stream, although a hook kept it waiting', () => {
    const verify = () => timer(500, net.clock).pipe(map(() => true));
    const server = net.server({ ...own(leaf), verify });
    const options = { ...own(leaf), pin: leaf.pin, resumption: { store: memorySessionStore() } };
    net.client(options);
    net.advance(1000);
    const client = net.client(options);
    net.advance(30);
    client.session.send('last words');
    client.stop();
    net.advance(1000);
    expect(server.received).to.deep.equal(['last words']);
    expect(server.closings[0].reason).to.equal('peer');
  });

  for (const side of ['client', 'server']) {
    describe(`from a ${side}`, () => {
      /** Lets `act` loose on an established session, and returns how the other side's ended. */
      function endAfter(act) {
        const self = rogue(side);
        const pair = connect();
        act(net.ends[side], self, pair);
        net.advance(100);
        return { ...pair[OTHER[side]].closings[0].error, told: pair[side].closings[0]?.error.alert };
      }

      it('an end without close_notify is truncation', () => {
        expect(endAfter((end) => end.cut()).code).to.equal('truncated');
      });

      const TAMPERED = {
        altered: (data) => [flipLastBit(data)],
        repeated: (data) => [data, data],
        'shorter than its tag': () => [record(23, 1, 2, 3)],
      };
      for (const [what, change] of Object.entries(TAMPERED)) {
        it(`a record that is ${what} is fatal`, () => {
          const outcome = endAfter((end, self) =>
            end.write({ data: concatBytes(...change(self.seal(23, Uint8Array.of(1)))) }),
          );
          expect(outcome).to.include({ code: 'bad_record', told: 'bad_record_mac' });
        });
      }

      const BROKEN = {
        'a record after one that was left out': [
          (self) => self.seal(23, Uint8Array.of(1)) && self.seal(23, Uint8Array.of(2)),
          'bad_record_mac',
        ],
        'a header that announces too much': [
          () => struct(23, uint16(0x0303), uint16(18_433)),
          'record_overflow',
        ],
        'more than 16,384 bytes of content': [
          (self) => self.seal(23, new Uint8Array(16_385)),
          'record_overflow',
        ],
        'an unknown content type': [() => record(99, 1), 'unexpected_message'],
        'an empty handshake record': [(self) => self.seal(22, new Uint8Array(0)), 'unexpected_message'],
        'an alert of an unknown level': [
          (self) => self.seal(21, Uint8Array.of(0x42, 0)),
          'illegal_parameter',
        ],
        'half an alert': [(self) => self.seal(21, Uint8Array.of(2)), 'decode_error'],
        'a ChangeCipherSpec with no handshake': [
          (self) => self.seal(20, Uint8Array.of(1)),
          'unexpected_message',
        ],
        'a second Finished': [(self) => self.seal(22, struct(20, uint24(0))), 'unexpected_message'],
        'the header of a huge message': [
          (self) => self.seal(22, struct(1, uint24(65_537))),
          'handshake_failure',
        ],
      };
      for (const [what, [make, told]] of Object.entries(BROKEN)) {
        it(`${what} is fatal`, () => {
          expect(endAfter((end, self) => end.write({ data: make(self) })).told).to.equal(told);
        });
      }

      it('a malformed heartbeat and empty data are passed over (RFC 6520 §4)', () => {
        const self = rogue(side);
        const pair = connect();
        net.ends[side].write({ data: self.seal(24, struct(1, uint16(999), new Uint8Array(16))) });
        net.ends[side].write({ data: self.seal(23, new Uint8Array(0)) });
        net.advance(100);
        expect(pair[OTHER[side]].events).to.be.empty;
        expect(echoes(pair.client)).to.be.true;
      });

      const EARLY = {
        ChangeCipherSpec: [record(20, 1), 'unexpected_message'],
        data: [record(23, 1), 'unexpected_message'],
        'a malformed ChangeCipherSpec': [record(20, 2), 'decode_error'],
        HTTP: [utf8ToBytes('GET / HTTP/1.1\r\n'), 'bad_record'],
      };
      for (const [what, [data, code]] of Object.entries(EARLY)) {
        it(`${what} before the keys ends the handshake`, () => {
          net.onDial = (ends) => ends[side].write({ data });
          const victim = connect()[OTHER[side]];
          expect([victim.sessions.length, victim.failures[0].code]).to.deep.equal([0, code]);
        });
      }

      it('data in place of Finished ends the handshake', () => {
        const self = rogue(side, skip('finished'));
        const victim = connect()[OTHER[side]];
        net.ends[side].write({ data: self.seal(23, Uint8Array.of(1)) });
        net.advance(100);
        expect([victim.sessions.length, victim.failures[0].code]).to.deep.equal([0, 'unexpected_message']);
      });

      it('a wrong Finished ends the handshake', () => {
        rogue(side, alter('finished', flipLastBit));
        expect(connect()[OTHER[side]].failures[0].code).to.equal('bad_finished');
      });

      it('TLS 1.1 is refused by name', () => {
        rogue(
          side,
          alter(`${side}_hello`, (body) => struct(3, 2, body.subarray(2))),
        );
        const [error] = connect()[OTHER[side]].failures;
        expect(error).to.include({ code: 'protocol_version' });
        expect(error.message).to.contain('TLS 1.1');
      });
    });
  }

  it('names a key mismatch at once', () => {
    const { server, client } = connect({ psk: { ...PSK, key: flipLastBit(PSK.key) } });
    expect(server.failures[0].code).to.equal('key_mismatch');
    expect(client.error.message).to.contain('key mismatch');
  });

  it('refuses the options of datagrams, and a link of messages', () => {
    for (const name of ['mtu', 'pathMtu', 'retransmission', 'connectionId', 'srtp']) {
      expect(() => tlsClient({ psk: PSK, [name]: true })).to.throw(`"${name}" is only for DTLS`);
    }
    expect(() => tlsServer({ psk: PSK, cookies: { lifetime: 1000 } })).to.throw('"cookies" is only for DTLS');
    const { error } = observe(new World().link.client.pipe(tlsClient({ psk: PSK })));
    expect(error.message).to.contain('byte stream');
  });

  it('bounds what waits on a link that cannot pause', () => {
    const psk = () => timer(50_000, net.clock);
    const server = net.server({ psk });
    net.onDial = (ends) => (ends.server.pause = () => undefined);
    net.client();
    net.advance(100);
    for (let i = 0; i < 6; i++) net.ends.client.write({ data: new Uint8Array(2 ** 20) });
    net.advance(100);
    expect(server.failures[0].code).to.equal('limit_exceeded');
    expect(
      observe(of({ ...net.ends.server.link(), remote: undefined }).pipe(tlsServer({ psk }))).error.code,
    ).to.equal('invalid_link');
  });
});
