import { expect } from 'chai';
import sinon from 'sinon';
import { memorySessionStore } from '../../index.js';
import { struct, vector16, vector24, vector8 } from '../../lib/codec/writer.js';
import { DTLS } from '../../lib/messages/dialect.js';
import { Transcript } from '../../lib/handshake/transcript.js';
import { encodeFragment, encodeMessage, HandshakeType } from '../../lib/messages/message.js';
import { ContentType, DTLS_1_0, DTLS_1_2 } from '../../lib/record/record.js';
import { authority, issue } from '../support/pki.js';
import {
  alter,
  certificateOf,
  flipLastBit,
  postpone,
  repeat,
  rogue,
  rogueExtension,
  rogueHello,
  skip,
} from '../support/rogue.js';
import { CLASSICAL, inEachVersion } from '../support/versions.js';
import { carries, datagramOf, encodeRecord, fromServer, nameOf, recordsOf, SERVER } from '../support/wire.js';
import { PSK } from '../support/world.js';

const OTHER = { client: 'server', server: 'client' };

inEachVersion('a peer that breaks the rules', ({ World, protocol, pick, only12 }) => {
  const ecdhePsk = { psk: PSK, ...pick({}, CLASSICAL) };
  const modes = {
    psk: pick({ psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'] }, ecdhePsk),
    ecdhe_psk: ecdhePsk,
  };
  let leaf, rsa;

  before(async () => {
    const ca = await authority();
    leaf = await issue(ca);
    rsa = await issue(ca, { keyType: 'rsa' });
    modes.mutual = { cert: leaf.cert, key: leaf.key, ca: ca.cert, ...pick({}, CLASSICAL) };
  });

  afterEach(() => sinon.restore());

  const connect = (world, { server, client, ...both }) =>
    world.connect({ ...both, ...server }, { ...both, ...client });

  /** Gives the mode `resumed` a ticket that no failure has used up. */
  function visitOnce() {
    const server = { resumption: { ticketKeys: [new Uint8Array(32)] } };
    modes.resumed = { ...modes.mutual, server, client: { resumption: { store: memorySessionStore() } } };
    connect(new World(), modes.resumed);
  }

  /** Runs a handshake to its end, checks that `side` got no session from its victim, and returns the victim's error. */
  function refusalOf(side, options, conditions = {}) {
    const world = new World(conditions);
    const pair = connect(world, options);
    world.advance(400_000);
    const victim = pair[OTHER[side]];
    expect(victim.sessions).to.be.empty;
    expect(victim.counts.handshakes).to.equal(0);
    expect(pair.server.error).to.be.undefined;
    const [error] = victim.failures;
    if (error.code !== 'timeout') {
      const alerts = world.packets
        .filter((packet) => fromServer(packet) === (side === 'client'))
        .filter(carries('alert'));
      expect(alerts, 'alerts from the victim').to.not.be.empty;
    }
    return error;
  }

  const MESSAGES_12 = {
    mutual: {
      server: [
        'server_hello',
        'certificate',
        'server_key_exchange',
        'certificate_request',
        'server_hello_done',
        'finished',
      ],
      client: ['certificate', 'client_key_exchange', 'certificate_verify', 'finished'],
    },
    ecdhe_psk: {
      server: ['server_hello', 'server_key_exchange', 'server_hello_done', 'finished'],
      client: ['client_key_exchange', 'finished'],
    },
    psk: {
      server: ['server_hello', 'server_hello_done', 'finished'],
      client: ['client_key_exchange', 'finished'],
    },
  };

  const UNSIGNED = { server: ['server_hello', 'encrypted_extensions', 'finished'], client: ['finished'] };
  const MESSAGES_13 = {
    mutual: {
      server: [
        'server_hello',
        'encrypted_extensions',
        'certificate_request',
        'certificate',
        'certificate_verify',
        'finished',
      ],
      client: ['certificate', 'certificate_verify', 'finished'],
    },
    psk: UNSIGNED,
    resumed: UNSIGNED,
  };

  for (const [mode, sides] of Object.entries(pick(MESSAGES_12, MESSAGES_13))) {
    for (const [side, names] of Object.entries(sides)) {
      describe(`as the ${side} of a ${mode} handshake`, () => {
        if (mode === 'resumed') beforeEach(visitOnce);

        const refused = (script) => {
          rogue(side, script);
          return refusalOf(side, modes[mode]);
        };

        it('gets a session when it behaves', () => {
          rogue(side);
          const world = new World();
          const { client } = connect(world, modes[mode]);
          expect(world.echoes(client)).to.be.true;
          expect(client.session.negotiated.resumed).to.equal(mode === 'resumed');
        });

        for (const name of names) {
          // Without the last message of a flight, or the one that makes the keys, the victim can only wait.
          const stalls =
            [pick('server_hello_done', 'server_hello'), 'finished'].includes(name) ||
            (name === 'client_key_exchange' && mode !== 'mutual');
          const stallsLate = stalls || name === 'client_key_exchange';

          // A server is free not to ask for a certificate.
          if (name !== 'certificate_request') {
            it(`gets none if it skips ${name}`, () => {
              expect(refused(skip(name)).code).to.equal(stalls ? 'timeout' : 'unexpected_message');
            });
          }
          if (name !== 'finished') {
            it(`gets none if it repeats ${name}`, () => {
              expect(refused(repeat(name)).code).to.equal('unexpected_message');
            });
            it(`gets none if it sends ${name} after the next message`, () => {
              const expected = stallsLate ? ['timeout', 'unexpected_message'] : ['unexpected_message'];
              expect(refused(postpone(name)).code).to.be.oneOf(expected);
            });
            it(`gets none if ${name} has a trailing byte`, () => {
              expect(refused(alter(name, (body) => Uint8Array.of(...body, 0))).code).to.equal('decode_error');
            });
          }
        }

        it('gets none if it spoils Finished', () => {
          expect(refused(alter('finished', flipLastBit))).to.include({
            code: 'bad_finished',
            alert: 'decrypt_error',
          });
        });

        it('gets none if its Finished is empty', () => {
          expect(refused(alter('finished', () => new Uint8Array(0))).code).to.equal('bad_finished');
        });

        only12.it('gets none if it skips ChangeCipherSpec', () => {
          const intercept = (packet) => {
            const isRogue = fromServer(packet) === (side === 'server');
            return [
              datagramOf(
                recordsOf(packet).filter((record) => !isRogue || nameOf(record) !== 'changeCipherSpec'),
              ),
            ];
          };
          expect(refusalOf(side, modes[mode], { intercept }).code).to.equal('timeout');
        });

        only12.it('gets none if it sends Finished unprotected', () => {
          const self = rogue(side);
          const { changeCipherSpec } = Transcript.prototype;
          sinon.stub(Transcript.prototype, 'changeCipherSpec').callsFake(function (protection) {
            return changeCipherSpec.call(this === self.transcript ? new Transcript(DTLS) : this, protection);
          });
          expect(refusalOf(side, modes[mode]).message).to.contain('finished in epoch 0');
        });

        it('loses its session at once if it repeats Finished as a new message', () => {
          const self = rogue(side);
          const world = new World();
          const pair = connect(world, modes[mode]);
          const again = self.transcript.send('finished', new Uint8Array(12)).record;
          const to = pair[side].session.peer.address;
          const from = pair[OTHER[side]].session.peer.address;
          world.link.inject({ from, to, data: self.seal(again.type, again.payload) });
          expect(pair[OTHER[side]].closings[0].error.code).to.equal('unexpected_message');
        });
      });
    }
  }

  only12.it('gets no session as a client that repeats its hello as a new message', () => {
    let hello;
    rogue('client', (name, body) => {
      if (name === 'client_hello') hello = [name, body];
      return name === 'client_key_exchange' ? [hello, [name, body]] : [[name, body]];
    });
    const world = new World();
    const { server } = world.connect();
    world.advance(400_000);
    expect(server.sessions).to.be.empty;
    expect(server.failures).to.not.be.empty;
  });

  describe('in a signature', () => {
    for (const [side, name] of [
      ['server', pick('server_key_exchange', 'certificate_verify')],
      ['client', 'certificate_verify'],
    ]) {
      it(`is refused for a spoiled one in the ${side}'s ${name}`, () => {
        rogue(side, alter(name, flipLastBit));
        expect(refusalOf(side, modes.mutual)).to.include({ code: 'bad_signature', alert: 'decrypt_error' });
      });

      it(`is refused for a spoiled one in the ${side}'s ${name} where its key is pinned`, () => {
        rogue(side, alter(name, flipLastBit));
        expect(refusalOf(side, { cert: leaf.cert, key: leaf.key, pin: leaf.pin }).code).to.equal(
          'bad_signature',
        );
      });

      for (const [scheme, what] of [
        [[2, 3], 'SHA-1'],
        [[8, 4], 'a scheme for another key'],
      ]) {
        it(`is refused for ${what} in the ${side}'s ${name}`, () => {
          // The server's scheme follows the curve type, the group and an X25519 key.
          const at = name === 'server_key_exchange' ? 36 : 0;
          rogue(
            side,
            alter(name, (body) => body.with(at, scheme[0]).with(at + 1, scheme[1])),
          );
          expect(refusalOf(side, modes.mutual).message).to.match(/signature scheme/);
        });
      }
    }

    only12.it('is refused as a server whose key does not fit the suite', () => {
      rogue(
        'server',
        alter('certificate', () => struct(vector24(vector24(rsa.der)))),
      );
      expect(refusalOf('server', modes.mutual).code).to.equal('certificate_unsupported');
    });
  });

  only12.describe('in the key exchange', () => {
    const lowOrder = vector8(new Uint8Array(32));
    const cases = [
      ['a point of low order', 'client', 'client_key_exchange', struct(vector16(1), lowOrder)],
      ['a point of low order', 'server', 'server_key_exchange', struct(vector16(), 3, 0, 29, lowOrder)],
      [
        'a point off the curve',
        'server',
        'server_key_exchange',
        struct(vector16(), 3, 0, 23, vector8(new Uint8Array(65).fill(4))),
      ],
      [
        'a group that was not offered',
        'server',
        'server_key_exchange',
        struct(vector16(), 3, 0, 25, lowOrder),
      ],
      ['an explicit curve', 'server', 'server_key_exchange', struct(vector16(), 1, 0, 29, lowOrder)],
    ];
    for (const [what, side, name, body] of cases) {
      it(`is refused as a ${side} for ${what}`, () => {
        rogue(
          side,
          alter(name, () => body),
        );
        expect(refusalOf(side, modes.ecdhe_psk).code).to.equal('illegal_parameter');
      });
    }

    it('is refused as a PSK server that asks for a certificate', () => {
      const request = ['certificate_request', struct(vector8(64), vector16(4, 3), vector16())];
      rogue('server', (name, body) =>
        name === 'server_hello_done' ? [request, [name, body]] : [[name, body]],
      );
      expect(refusalOf('server', modes.psk).code).to.equal('unexpected_message');
    });
  });

  only12.describe('in its hello', () => {
    for (const side of ['client', 'server']) {
      it(`is refused as a ${side} for DTLS 1.0, with a message that says so`, () => {
        rogueHello(side, () => ({ version: DTLS_1_0 }));
        const error = refusalOf(side, modes.psk);
        expect(error).to.include({ code: 'protocol_version', alert: 'protocol_version' });
        expect(error.message).to.match(/DTLS 1\.0.*RFC 8996/);
      });

      it(`is refused as a ${side} for compression`, () => {
        rogueHello(side, () => ({ compression: side === 'client' ? Uint8Array.of(1) : 1 }));
        expect(refusalOf(side, modes.psk).code).to.equal('illegal_parameter');
      });

      const extensions = [
        ['an unknown heartbeat mode', 15, [3], 'illegal_parameter'],
        ['an empty heartbeat extension', 15, [], 'decode_error'],
        ['renegotiation_info that is not empty', 0xff01, [1, 7], 'handshake_failure'],
        ['data in extended_master_secret', 23, [0], 'decode_error'],
        ['compressed points only', 11, [1, 1], 'illegal_parameter'],
      ];
      for (const [what, type, bytes, alert] of extensions) {
        it(`is refused as a ${side} for ${what}`, () => {
          rogueExtension(side, type, bytes);
          expect(refusalOf(side, modes.ecdhe_psk).alert).to.equal(alert);
        });
      }
    }

    it('is refused as a server for a suite that was not offered', () => {
      rogueHello('server', () => ({ suite: 0xc0a8 }));
      expect(refusalOf('server', modes.psk).message).to.match(/0xc0a8, which was not offered/);
    });

    it('is refused as a server for an extension that was not offered', () => {
      rogueExtension('server', 22, []);
      expect(refusalOf('server', modes.psk).alert).to.equal('unsupported_extension');
    });

    for (const names of [['other'], ['coap', 'coap']]) {
      it(`is refused as a server that selects the ALPN protocols ${names}`, () => {
        rogueExtension('server', 16, vector16(names.map((name) => vector8(Buffer.from(name)))));
        expect(refusalOf('server', { ...modes.psk, alpn: ['coap'] }).code).to.equal('illegal_parameter');
      });
    }

    it('is refused as a client for a server name with a control character', () => {
      rogueExtension('client', 0, vector16(0, vector16(Buffer.from('a\nb'))));
      expect(refusalOf('client', modes.psk).code).to.equal('illegal_parameter');
    });

    it('is heard out as a server that sends HelloRequest in the middle (RFC 5246 §7.4.1.1)', () => {
      const { send } = Transcript.prototype;
      sinon.stub(Transcript.prototype, 'send').callsFake(function (name, body) {
        if (name !== 'server_hello') return send.call(this, name, body);
        // It takes a message_seq, and stays out of the transcript.
        const request = encodeMessage({
          type: HandshakeType.hello_request,
          sequence: 1,
          body: new Uint8Array(0),
        });
        const hello = this.bytes;
        this.restart(2);
        this.receive(
          { type: HandshakeType.client_hello, sequence: 1, epoch: 0, body: hello.subarray(12) },
          'client_hello',
        );
        const { record } = send.call(this, name, body);
        return {
          type: 'send_record',
          record: { ...record, payload: Uint8Array.of(...request, ...record.payload) },
        };
      });
      const world = new World();
      expect(world.echoes(world.connect().client)).to.be.true;
    });

    it('is found out at Finished if someone on the path strips an extension', () => {
      const noHeartbeat = (packet) => {
        const at = Buffer.from(packet.data).indexOf(Buffer.of(0, 15, 0, 1, 1));
        return [carries('client_hello')(packet) ? packet.data.with(at + 1, 99) : packet.data];
      };
      expect(refusalOf('client', modes.psk, { intercept: noHeartbeat }).code).to.equal('key_mismatch');
    });

    it('is refused as a server that never accepts its own cookie', () => {
      const world = new World();
      const { client } = world.connect({
        psk: PSK,
        cookies: { generate: () => Uint8Array.of(1), verify: () => false },
      });
      world.advance(1000);
      expect(client.error.code).to.equal('limit_exceeded');
    });
  });

  describe('past a limit', () => {
    function announce(...lengths) {
      const world = new World({ loss: 1 });
      const client = world.client();
      const sequence = 0;
      lengths.forEach((length) => {
        const payload = encodeFragment({
          type: HandshakeType.certificate,
          length,
          sequence,
          offset: 0,
          bytes: Uint8Array.of(0),
        });
        const data = encodeRecord({
          type: ContentType.handshake,
          version: DTLS_1_2,
          epoch: 0,
          sequence,
          payload,
        });
        world.link.inject({ data, from: SERVER, to: world.packets[0].from });
      });
      return client.error;
    }

    it('is refused at the first byte of a message above 64 KiB', () => {
      expect(announce(65_536)).to.be.undefined;
      expect(announce(65_537).message).to.contain('limits.handshakeMessage');
    });

    it('is refused for a certificate of thousands of names, before it is decoded', async () => {
      const names = (count) => Array.from({ length: count }, (_, index) => `${index}.example`);
      const [many, tooMany] = [
        await issue(undefined, { names: names(300) }),
        await issue(undefined, { names: names(2000) }),
      ];
      const dial = ({ cert, key, pin }) => new World().connect({ cert, key }, { pin }).client;
      expect(dial(many).session).to.exist;
      expect(dial(tooMany).error.message).to.contain('ASN.1 elements');
    });

    it('is refused when its messages together pass the buffer', () => {
      expect(announce(60_000, 60_001).message).to.contain('limits.handshakeBuffer');
    });

    for (const side of ['client', 'server']) {
      it(`is refused as a ${side} for a chain of 11 certificates, before any is parsed`, () => {
        const chain = (count) => certificateOf(protocol, new Array(count).fill([1, 2, 3]));
        rogue(
          side,
          alter('certificate', () => chain(11)),
        );
        expect(refusalOf(side, modes.mutual).message).to.contain('limits.chainLength');
        sinon.restore();
        rogue(
          side,
          alter('certificate', () => chain(10)),
        );
        expect(refusalOf(side, modes.mutual).code).to.equal('certificate_malformed');
      });
    }
  });

  for (const [side, name] of [
    ['client', 'client_hello'],
    ['server', 'hello_request'],
  ]) {
    only12.it(`is told no_renegotiation as a ${side} that sends ${name}, and keeps its session`, () => {
      const self = rogue(side);
      const world = new World();
      const pair = world.connect();
      const payload = encodeMessage({ type: HandshakeType[name], sequence: 0, body: new Uint8Array(0) });
      const [from, to] = [pair[OTHER[side]], pair[side]].map(({ session }) => session.peer.address);
      world.link.inject({ from, to, data: self.seal(ContentType.handshake, payload) });
      expect(world.packets.filter(carries('alert'))).to.have.length(1);
      expect(world.echoes(pair.client)).to.be.true;
    });
  }
});
