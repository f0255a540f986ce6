import { expect } from 'chai';
import sinon from 'sinon';
import { memorySessionStore } from '../../index.js';
import { struct, uint16, vector16, vector24, vector8 } from '../../lib/codec/writer.js';
import { DTLS } from '../../lib/messages/dialect.js';
import { Transcript } from '../../lib/handshake/transcript.js';
import { findExtension } from '../../lib/messages/extensions.js';
import {
  decodeClientHello,
  decodeServerHello,
  encodeClientHello,
  encodeServerHello,
} from '../../lib/messages/hello.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';
import { TLS } from '../../lib/stream/dialect.js';
import { clientShares, encodeBlock, offeredPsks, serverShare } from '../../lib/tls13/extensions.js';
import { RETRY_RANDOM } from '../../lib/tls13/messages.js';
import { Connections } from '../support/connections.js';
import { bytes, fragment } from '../support/device.js';
import { own, spkiOf } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import {
  alter,
  certificateOf,
  flipLastBit,
  repeat,
  rogue,
  rogueHello,
  rogueTerm,
  rogueTerms,
  unbindHellos,
} from '../support/rogue.js';
import { CLASSICAL } from '../support/versions.js';
import { fromServer, lose, recordsOf } from '../support/wire.js';
import { PSK, World } from '../support/world.js';

const OTHER = { client: 'server', server: 'client' };
const Type = {
  groups: 10,
  schemes: 13,
  heartbeat: 15,
  alpn: 16,
  extendedMasterSecret: 23,
  psk: 41,
  earlyData: 42,
  versions: 43,
  cookie: 44,
  modes: 45,
  share: 51,
  unknown: 999,
};
const [P256, X25519, HYBRID] = [23, 29, 0x11ec];
const [AES_256, CHACHA] = [0x1302, 0x1303];

const setting =
  (type, bytes) =>
  ({ extensions }) =>
    void extensions.set(type, bytes);
const without =
  (...types) =>
  ({ extensions }) =>
    types.forEach((type) => extensions.delete(type));
const editing =
  (extension, change) =>
  ({ extensions }) =>
    void extensions.set(extension.type, extension.write(change(findExtension(extensions, extension))));
const inserting = (target, message) => (name, body) =>
  name === target ? [message, [name, body]] : [[name, body]];

describe('a peer that breaks the rules of 1.3', () => {
  const psk = { psk: PSK, ...CLASSICAL };
  const hybrid = { psk: PSK, groups: ['x25519mlkem768'] };
  const [signed, mutual] = [{}, {}];
  let leaf, rsa;

  before(async () => {
    const ca = await authority();
    [leaf, rsa] = [await issue(ca), await issue(ca, { keyType: 'rsa' })];
    Object.assign(mutual, CLASSICAL, own(leaf), { ca: ca.cert });
    Object.assign(signed, CLASSICAL, { server: own(leaf), client: { pin: leaf.pin } });
  });

  afterEach(() => sinon.restore());

  const datagrams = (conditions = {}) => new World({ protocol: '1.3', ...conditions });
  const stream = () => new Connections('tcp', 10, '1.3');
  const connect = (net, { server, client, ...both }) =>
    net.connect({ ...both, ...server }, { ...both, ...client });

  /** The victim of `side` gives no session, for this reason, and its alert arrives. */
  function expectRefused(side, options, alert, reason, net = datagrams()) {
    const pair = connect(net, options);
    const victim = pair[OTHER[side]];
    expect(victim.sessions).to.be.empty;
    expect(victim.failures.map((error) => error.alert)).to.deep.equal([alert]);
    expect(victim.failures[0].message).to.match(reason);
    expect(victim.counts.handshakes).to.equal(0);
    expect(pair.server.error).to.be.undefined;
    expect(pair[side].error ?? pair[side].failures[0]).to.include({ code: 'alert_received', alert });
  }

  /** Changes the hellos of `side` in turn. */
  function rogueHellos(side, dialect, ...changes) {
    const [name, decode, encode] =
      side === 'client'
        ? ['client_hello', decodeClientHello, encodeClientHello]
        : ['server_hello', decodeServerHello, encodeServerHello];
    const edit = (body) => {
      const hello = decode(body, dialect);
      const changed = { ...hello, ...changes.shift()?.(hello) };
      return encode({ ...changed, extensions: [...changed.extensions] }, dialect);
    };
    rogue(side, alter(name, edit));
  }

  for (const side of ['client', 'server']) {
    it(`is refused as a ${side} for a second Finished in the record of the first`, () => {
      rogue(side, repeat('finished'));
      const victim = connect(datagrams(), psk)[OTHER[side]];
      expect(victim.sessions).to.be.empty;
      expect(victim.failures.map((error) => error.alert)).to.deep.equal(['unexpected_message']);
    });
  }

  it('is refused for a message behind a KeyUpdate in the same record (RFC 8446 §5.1)', () => {
    const self = rogue('server');
    const world = datagrams();
    const { server, client } = connect(world, { ...psk, resumption: false });
    const next = self.transcript.sequence;
    const messages = [fragment(24, next, bytes(0)), fragment(4, next + 1, bytes(1, 2, 3), 0, 1)];
    const { from, to } = world.packets.findLast(fromServer);
    world.link.inject({ data: self.seal(ContentType.handshake, bytes(messages)), from, to });
    world.advance(100);
    expect([client.error.code, server.closings[0].error.alert]).to.deep.equal(
      Array(2).fill('unexpected_message'),
    );
  });

  describe('is refused as a server, in its ServerHello,', () => {
    const share = (change) => editing(serverShare, (old) => ({ ...old, ...change(old) }));
    const shortKey = share(({ publicKey }) => ({ publicKey: publicKey.subarray(1) }));
    const cases = [
      [
        'an extension that was not offered',
        setting(Type.unknown, []),
        /999.*not asked for/,
        psk,
        'unsupported_extension',
      ],
      ['a cookie', setting(Type.cookie, vector16(1)), /44 in the wrong message/],
      ['an extension that belongs under encryption', setting(Type.heartbeat, [1]), /15 in the wrong message/],
      ['a session ID', () => ({ sessionId: Uint8Array.of(1) }), /wrong session ID/],
      ['compression', () => ({ compression: 1 }), /compression/],
      [
        'another version than in its HelloRetryRequest',
        setting(Type.versions, uint16(DTLS_1_2)),
        /changed its version/,
      ],
      ['no version', without(Type.versions), /changed its version/],
      [
        'another suite than in its HelloRetryRequest',
        ({ suite }) => ({ suite: suite === CHACHA ? 0x1301 : CHACHA }),
        /changed its cipher suite/,
      ],
      ['a suite of 1.2', () => ({ suite: 0xc0a8 }), /0xc0a8, which was not offered/],
      [
        'a second HelloRetryRequest',
        () => ({ random: RETRY_RANDOM }),
        /second HelloRetryRequest/,
        psk,
        'unexpected_message',
      ],
      ['no key share', without(Type.share), /no key share/],
      ['a share in another group', share(() => ({ group: P256 })), /no key share in a group of ours/],
      ['a point of low order', share(() => ({ publicKey: new Uint8Array(32) })), /not a valid point/],
      ['a short key', shortKey, /not a valid point/],
      ['a short hybrid share', shortKey, /not a valid point/, hybrid],
      ['a PSK beyond those offered', setting(Type.psk, uint16(1)), /PSK that was not offered/],
      [
        'a PSK where none was offered',
        setting(Type.psk, uint16(0)),
        /41.*not asked for/,
        signed,
        'unsupported_extension',
      ],
      [
        'no PSK where we trust nothing else',
        without(Type.psk),
        /did not take our PSK/,
        psk,
        'handshake_failure',
      ],
    ];
    for (const [what, change, reason, options = psk, alert = 'illegal_parameter'] of cases) {
      it(`for ${what}`, () => {
        rogueHello('server', change);
        expectRefused('server', options, alert, reason);
      });
    }

    it('for a suite with another hash than the PSK', () => {
      rogueHellos('server', TLS, () => ({ suite: AES_256 }));
      expectRefused(
        'server',
        { ...psk, client: { pin: leaf.pin } },
        'illegal_parameter',
        /with its hash/,
        stream(),
      );
    });

    it('for not echoing the session ID in TLS', () => {
      rogueHellos('server', TLS, ({ sessionId }) => ({ sessionId: flipLastBit(sessionId) }));
      expectRefused('server', psk, 'illegal_parameter', /wrong session ID/, stream());
    });
  });

  /** In TLS a retry is part of the transcript, and so within a rogue's reach. */
  const retried = { psk: PSK, server: { groups: ['p256'] }, client: { groups: ['x25519', 'p256'] } };

  describe('is refused as a server, in its HelloRetryRequest,', () => {
    const cases = [
      ['asking for nothing', without(Type.share), /changes nothing/],
      ['a group whose share it has', setting(Type.share, uint16(X25519)), /changes nothing/],
      ['a group that was not offered', setting(Type.share, uint16(HYBRID)), /group that was not offered/],
      ['a PSK', setting(Type.psk, uint16(0)), /41 in the wrong message/],
      [
        'an extension that was not offered',
        setting(Type.unknown, []),
        /not asked for/,
        'unsupported_extension',
      ],
      ['an empty cookie', setting(Type.cookie, vector16()), /cookie/, 'decode_error'],
      ['a suite that was not offered', () => ({ suite: AES_256 }), /0x1302, which was not offered/],
    ];
    for (const [what, change, reason, alert = 'illegal_parameter'] of cases) {
      it(`for ${what}`, () => {
        rogueHellos('server', TLS, change);
        expectRefused('server', retried, alert, reason, stream());
      });
    }
  });

  describe('is refused as a server, under encryption,', () => {
    const terms = [
      ['an extension that was not offered', Type.unknown, [], 'unsupported_extension', /not asked for/],
      ['accepting early data', Type.earlyData, [], 'unsupported_extension', /42.*not asked for/],
      ['a key share', Type.share, uint16(X25519), 'illegal_parameter', /51 in the wrong message/],
      ['an unknown heartbeat mode', Type.heartbeat, [3], 'illegal_parameter', /heartbeat/i],
      [
        'an ALPN protocol that was not offered',
        Type.alpn,
        vector16(vector8(120)),
        'illegal_parameter',
        /protocol/,
      ],
    ];
    for (const [what, type, bytes, alert, reason] of terms) {
      it(`for ${what}`, () => {
        rogueTerm('server', type, bytes);
        expectRefused('server', { ...psk, alpn: ['coap'] }, alert, reason);
      });
    }

    it('for an extension of 1.2, although the hello offered it', () => {
      rogueTerm('server', Type.extendedMasterSecret, []);
      expectRefused(
        'server',
        psk,
        'illegal_parameter',
        /23 in the wrong message/,
        datagrams({ protocol: 'both' }),
      );
    });

    const request = (context, extensions) => struct(vector8(context), encodeBlock(extensions));
    const schemes = [[Type.schemes, vector16(4, 3)]];
    const scripts = [
      [
        'EncryptedExtensions without a block',
        alter('encrypted_extensions', () => struct()),
        psk,
        'decode_error',
        /EncryptedExtensions/,
      ],
      [
        'a CertificateRequest with a context',
        alter('certificate_request', () => request([1], schemes)),
        mutual,
        'illegal_parameter',
        /has a context/,
      ],
      [
        'a CertificateRequest without algorithms',
        alter('certificate_request', () => request([], [])),
        mutual,
        'missing_extension',
        /no signature algorithms/,
      ],
      [
        'a CertificateRequest beside a PSK',
        inserting('finished', ['certificate_request', request([], schemes)]),
        psk,
        'unexpected_message',
        /certificate_request in place of finished/,
      ],
      [
        'an empty Certificate',
        alter('certificate', () => certificateOf('1.3', [])),
        signed,
        'decode_error',
        /empty Certificate/,
      ],
      [
        'a ticket before Finished',
        inserting('finished', ['new_session_ticket', struct()]),
        psk,
        'unexpected_message',
        /new_session_ticket in place of finished/,
      ],
    ];
    for (const [what, script, options, alert, reason] of scripts) {
      it(`for ${what}`, () => {
        rogue('server', script);
        expectRefused('server', options, alert, reason);
      });
    }
  });

  describe('is refused as a client, in its hello,', () => {
    const key = (change) =>
      editing(clientShares, (shares) =>
        shares.map(({ group, publicKey }) => ({ group, publicKey: change(publicKey) })),
      );
    const binders = (change) => editing(offeredPsks, (old) => ({ ...old, binders: change(old.binders) }));
    const cases = [
      ['a cookie of 1.2', () => ({ cookie: Uint8Array.of(1) }), /cookie of 1\.2/],
      ['compression beside none', () => ({ compression: Uint8Array.of(1, 0) }), /offers compression/],
      ['compression alone', () => ({ compression: Uint8Array.of(1) }), /compression/],
      ['an extension after its PSKs', setting(Type.unknown, []), /does not end with its PSKs/],
      ['groups without shares', without(Type.share), /lacks supported_groups/, psk, 'missing_extension'],
      ['shares without groups', without(Type.groups), /lacks supported_groups/, psk, 'missing_extension'],
      ['a PSK without modes', without(Type.modes), /lacks supported_groups/, psk, 'missing_extension'],
      [
        'neither a PSK nor groups',
        without(Type.groups, Type.share),
        /lacks supported_groups/,
        signed,
        'missing_extension',
      ],
      [
        'no signature algorithms',
        without(Type.schemes),
        /no signature algorithms/,
        signed,
        'missing_extension',
      ],
      [
        'only algorithms for other keys',
        setting(Type.schemes, vector16(5, 3, 8, 4)),
        /rule out our certificate/,
        signed,
        'handshake_failure',
      ],
      [
        'only suites of 1.2',
        () => ({ suites: [0xc0a8] }),
        /No cipher suite of 1\.3/,
        psk,
        'handshake_failure',
      ],
      [
        'only unknown groups',
        setting(Type.groups, vector16(0, 99)),
        /none of our groups/,
        psk,
        'handshake_failure',
      ],
      [
        'only an unknown PSK mode',
        setting(Type.modes, vector8(7)),
        /psk_key_exchange_modes/,
        psk,
        'handshake_failure',
      ],
      ['a point of low order', key(() => new Uint8Array(32)), /not a valid point/],
      [
        'a point off the curve',
        key((old) => old.slice().fill(4)),
        /not a valid point/,
        { psk: PSK, groups: ['p256'] },
      ],
      [
        'an ML-KEM key out of range',
        key((old) => old.slice().fill(0xff, 0, 3)),
        /ML-KEM key is not valid/,
        hybrid,
      ],
      ['a short hybrid share', key((old) => old.subarray(1)), /not a valid point/, hybrid],
      ['a wrong binder', binders(([one]) => [flipLastBit(one)]), /binder.*is wrong/, psk, 'decrypt_error'],
      ['more binders than PSKs', binders(([one]) => [one, one]), /one binder for each/],
    ];
    for (const [what, change, reason, options = psk, alert = 'illegal_parameter'] of cases) {
      it(`for ${what}`, () => {
        unbindHellos();
        rogueHello('client', change);
        expectRefused('client', options, alert, reason);
      });
    }

    it('for a binder that was made for another hello', () => {
      rogueHello('client', without(Type.heartbeat));
      expectRefused('client', psk, 'decrypt_error', /binder.*is wrong/);
    });

    it('for a wrong binder of a ticket, and is not given a full handshake in its place', () => {
      const options = {
        ...signed,
        server: { ...signed.server, resumption: { ticketKeys: [new Uint8Array(32)] } },
        client: { ...signed.client, resumption: { store: memorySessionStore() } },
      };
      connect(datagrams(), options);
      rogueHello(
        'client',
        binders(([one]) => [flipLastBit(one)]),
      );
      expectRefused('client', options, 'decrypt_error', /binder.*is wrong/);
    });

    it('for taking only PKCS #1 from an RSA key', () => {
      rogueTerm('client', Type.schemes, vector16(4, 1));
      expectRefused(
        'client',
        { ...CLASSICAL, server: own(rsa), client: { pin: rsa.pin } },
        'handshake_failure',
        /rule out our certificate/,
      );
    });

    it('for a cookie in TLS, where we send none', () => {
      rogueHellos('client', TLS, setting(Type.cookie, vector16(1)));
      const options = { ...signed, client: { ...signed.client, resumption: false } };
      expectRefused('client', options, 'illegal_parameter', /cookie that we did not send/, stream());
    });

    it('after no more than four look-ups, however many PSKs it names', () => {
      const lookUp = sinon.stub();
      const many = ({ identities, binders }) => ({
        identities: new Array(9).fill(identities[0]),
        binders: new Array(9).fill(binders[0]),
      });
      rogueTerms('client', (extensions) => editing(offeredPsks, many)({ extensions }));
      expectRefused('client', { ...psk, server: { psk: lookUp } }, 'unknown_psk_identity', /sensor-7/);
      expect(lookUp.callCount).to.equal(4);
    });
  });

  describe('is refused as a client, in its second hello,', () => {
    const { groups } = retried.client;
    const cases = [
      ['no share in the group that was asked for', setting(Type.share, vector16()), /lacks the key share/],
      ['early data', setting(Type.earlyData, []), /offers early data/],
      ['giving up 1.3', setting(Type.versions, vector8(3, 3)), /not like the first/, [TLS]],
      ['another random', ({ random }) => ({ random: flipLastBit(random) }), /not like the first/, [TLS]],
      ['another random', ({ random }) => ({ random: flipLastBit(random) }), /cookie is not ours/, [DTLS]],
      ['a cookie that is cut short', setting(Type.cookie, vector16(1)), /cookie is not ours/, [DTLS]],
      [
        'a change of group',
        (hello) => (
          setting(Type.groups, vector16(0, 24))(hello),
          editing(clientShares, ([one]) => [{ ...one, group: 24 }])(hello)
        ),
        /lacks the key share/,
      ],
    ];
    for (const [what, change, reason, dialects = [DTLS, TLS]] of cases) {
      for (const dialect of dialects) {
        it(`for ${what} in ${dialect.name}`, () => {
          rogueHellos('client', dialect, undefined, change);
          const options = {
            server: { ...signed.server, groups: ['p256', 'p384'] },
            client: { ...signed.client, groups },
          };
          expectRefused(
            'client',
            options,
            'illegal_parameter',
            reason,
            dialect === TLS ? stream() : datagrams(),
          );
        });
      }
    }
  });

  for (const side of ['client', 'server']) {
    describe(`is refused as a ${side}`, () => {
      const entry = (extensions) => vector24(vector24(leaf.der), encodeBlock(extensions));
      const certificates = [
        [
          'a context',
          () => struct(vector8(1), entry([])),
          'illegal_parameter',
          /request that we did not make/,
        ],
        [
          'an extension',
          () => struct(vector8(), entry([[5, []]])),
          'unsupported_extension',
          /extension that was not asked for/,
        ],
        ['an empty entry', () => certificateOf('1.3', [[]]), 'decode_error', /Certificate/],
        ['the layout of 1.2', () => certificateOf('1.2', [leaf.der]), 'decode_error', /Certificate/],
      ];
      for (const [what, body, alert, reason] of certificates) {
        it(`for a Certificate with ${what}`, () => {
          rogue(side, alter('certificate', body));
          expectRefused(side, mutual, alert, reason);
        });
      }

      it('for two raw keys', () => {
        rogue(
          side,
          alter('certificate', () => certificateOf('1.3', [spkiOf(leaf), spkiOf(leaf)])),
        );
        expectRefused(
          side,
          { ...CLASSICAL, rawKey: true, key: leaf.key, pin: leaf.pin },
          'illegal_parameter',
          /two raw keys/,
        );
      });

      for (const [what, scheme, signer] of [
        ['PKCS #1', 0x0401, () => rsa],
        ['the scheme of another curve', 0x0503, () => leaf],
      ]) {
        it(`for signing with ${what}`, () => {
          rogue(
            side,
            alter('certificate_verify', (body) => struct(uint16(scheme), body.subarray(2))),
          );
          expectRefused(
            side,
            { ...mutual, [side]: own(signer()) },
            'illegal_parameter',
            /does not fit its key/,
          );
        });
      }

      it('for a KeyUpdate before Finished', () => {
        rogue(side, inserting('finished', ['key_update', struct(0)]));
        expectRefused(side, psk, 'unexpected_message', /key_update in place of finished/);
      });

      it('for a Finished in the clear', () => {
        const { send } = Transcript.prototype;
        const plain = new Map();
        sinon.stub(Transcript.prototype, 'send').callsFake(function (name, body) {
          if (name === `${side}_hello`) plain.set(this, this.writeEpoch);
          const { type, record } = send.call(this, name, body);
          return {
            type,
            record: { ...record, epoch: (name === 'finished' && plain.get(this)) || record.epoch },
          };
        });
        expectRefused(side, psk, 'unexpected_message', /finished in epoch 0, not 2/);
      });

      for (const type of ['applicationData', 'heartbeat']) {
        it(`for ${type} under the keys of the handshake, which is dropped`, () => {
          let data;
          const self = rogue(side, (name, body) => {
            if (name === 'finished') data = self.seal(ContentType[type], struct(1, 0, 1, new Uint8Array(17)));
            return [[name, body]];
          });
          const isRogues = (packet) => fromServer(packet) === (side === 'server');
          const world = datagrams({
            intercept: (packet) => (data && isRogues(packet) ? [data, packet.data] : [packet.data]),
          });
          const pair = connect(world, psk);
          expect(pair[OTHER[side]].counts.drops).to.include({ unexpected: 1 });
          expect(pair[OTHER[side]].events).to.be.empty;
          expect(world.echoes(pair.client)).to.be.true;
        });
      }
    });
  }

  it('is refused as a client for an empty Certificate where one is required', () => {
    rogue(
      'client',
      alter('certificate', () => certificateOf('1.3', [])),
    );
    expectRefused('client', mutual, 'certificate_required', /sent no certificate/);
  });

  it('gets no data through as a client whose Finished never comes', () => {
    const isFinished = (packet) => !fromServer(packet) && recordsOf(packet).some(({ epoch }) => epoch === 2);
    const world = datagrams({ intercept: lose(isFinished) });
    const { server, client } = connect(world, psk);
    client.session.send('unproven');
    world.advance(400_000);
    expect([server.sessions, server.received, server.failures[0].code]).to.deep.equal([[], [], 'timeout']);
  });
});
