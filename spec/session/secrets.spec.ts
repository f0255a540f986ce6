import { createHash, createPrivateKey } from 'node:crypto';
import { expect } from 'chai';
import { NEVER, Subject, tap } from 'rxjs';
import * as api from '../../index.js';
import { defaultCrypto } from '../../lib/platform/node.js';
import { Connections } from '../support/connections.js';
import { own } from '../support/keys.js';
import { leaksIn } from '../support/leaks.js';
import { issue } from '../support/pki.js';
import { CLASSICAL } from '../support/versions.js';
import { Endpoint, PROTOCOLS, World } from '../support/world.js';

const secretOf = (name) => new Uint8Array(createHash('sha256').update(name).digest());
const GIVEN = Object.fromEntries(
  ['psk', 'other psk', 'ticket', 'handover'].map((name) => [name, secretOf(name)]),
);
const psk = { identity: 'sensor-7', key: GIVEN.psk };

const FORMS = {
  bytes: (key) => key,
  buffer: (key) => Buffer.from(key),
  list: (key) => [...key],
  hex: (key) => Buffer.from(key).toString('hex'),
  base64: (key) => Buffer.from(key).toString('base64'),
  binary: (key) => Buffer.from(key).toString('latin1'),
};

describe('secrets', () => {
  let leaf, secrets;
  before(async () => (leaf = await issue(undefined)));
  beforeEach(() => {
    const scalar = createPrivateKey(leaf.key).export({ format: 'jwk' }).d;
    secrets = { ...GIVEN, 'private key': Buffer.from(scalar, 'base64url') };
  });

  /** Options that add each master secret, traffic secret and record key to `secrets` as it is made. */
  const overheard = () => ({
    ...CLASSICAL,
    keylog: (line) => (secrets[line] = Buffer.from(line.trim().split(' ')[2], 'hex')),
    crypto: {
      ...defaultCrypto,
      aead(name, key) {
        secrets[`record key ${Object.keys(secrets).length}`] = new Uint8Array(key);
        return defaultCrypto.aead(name, key);
      },
    },
  });

  it('are found by these specs in every form, however they are held', () => {
    for (const [form, write] of Object.entries(FORMS)) {
      const key = write(GIVEN.psk);
      const holders = [
        new Error('outer', { cause: new Error('inner', { cause: key }) }),
        Object.defineProperty({}, 'hidden', { get: () => new Map([[1, key]]) }),
        { toJSON: () => ({ key }) },
      ];
      for (const holder of holders) expect(leaksIn(holder, secrets), form).to.deep.equal(['psk']);
    }
    expect(leaksIn(leaf.key, secrets)).to.deep.equal(['private key']);
  });

  for (const protocol of PROTOCOLS) {
    for (const dialect of ['DTLS', 'TLS']) {
      describe(`in ${dialect} ${protocol}`, () => {
        let network, links;
        beforeEach(() => {
          links = [];
          // The `flow` of a simulated connection leads to the whole test.
          const note = tap((link) => links.push({ ...link, flow: link.flow?.emptied }));
          if (dialect === 'DTLS') {
            network = new World({ protocol });
            const { server, client } = network.link;
            network.link = { ...network.link, server: server.pipe(note), client: client.pipe(note) };
          } else {
            network = new Connections('tcp', 10, protocol);
            network.accepted.pipe(note).subscribe();
            network.dialling = network.dialling.pipe(note);
          }
        });

        /** An endpoint holds its sessions, events, diagnostics, counters, error and subscription. */
        function expectNoLeak(...things) {
          const visible = things.map((one) => (one instanceof Endpoint ? { ...one, clock: undefined } : one));
          expect(leaksIn([visible, links, network.clock.actions], secrets)).to.deep.equal([]);
        }

        for (const kind of ['a PSK', 'certificates']) {
          it(`do not show at any stage of a session with ${kind}, or of its resumption`, () => {
            const identity = kind === 'a PSK' ? { psk } : { ...own(leaf), pin: leaf.pin };
            const options = { ...overheard(), ...identity, renegotiation: true };
            const store = api.memorySessionStore();
            const server = network.server({ ...options, resumption: { ticketKeys: [GIVEN.ticket] } });
            const client = network.client({ ...options, resumption: { store } });
            for (let flights = 0; flights < 3; flights++) {
              network.advance(25);
              expectNoLeak(server, client);
            }
            client.session.send('hello');
            client.session.renegotiate().subscribe();
            for (const wait of [15, 100]) {
              network.advance(wait);
              expectNoLeak(server, client);
            }
            expect(client.of('renegotiated')).to.have.length(1);
            client.stop();
            const again = network.client({ ...options, resumption: { store } });
            network.advance(100);
            expect(again.session.negotiated.resumed).to.be.true;
            expect(Object.keys(secrets).join())
              .to.match(/CLIENT_/)
              .and.match(/record key/);
            expectNoLeak(server, client, again, store);
          });
        }

        it('do not show when the keys differ', () => {
          const server = network.server({ ...overheard(), psk });
          const client = network.client({ ...overheard(), psk: { ...psk, key: GIVEN['other psk'] } });
          network.advance(200_000);
          expect([client.error, ...server.failures])
            .to.have.length(2)
            .and.not.include(undefined);
          expectNoLeak(server, client);
        });

        it('do not show when a hook returns a key in the wrong form', () => {
          const server = network.server({ ...overheard(), psk: () => FORMS.hex(GIVEN.psk) });
          const client = network.client({ ...overheard(), psk });
          network.advance(100);
          expect(server.failures[0].code).to.equal('hook_failed');
          expectNoLeak(server, client);
        });

        if (dialect === 'TLS') return;

        it('do not show in a session that is handed over, or in its parcel', () => {
          const [parcels, when] = [[], new Subject<void>()];
          const store = {
            put: (_, parcel) => parcels.push(parcel),
            take: () => parcels.shift(),
            claim: () => true,
          };
          const options = { ...overheard(), psk, handover: { keys: [GIVEN.handover], store, when } };
          const { server: first, client } = network.connect(options, { ...overheard(), psk });
          when.next();
          network.advance(0);
          expectNoLeak(first, parcels);
          const second = network.server(options);
          expect([second.session.isImported, network.echoes(client)]).to.deep.equal([true, true]);
          expectNoLeak(first, second, client, when);
        });
      });
    }
  }

  const OPERATORS = ['dtlsClient', 'dtlsServer', 'tlsClient', 'tlsServer'];

  it('do not show in an operator, or in the Observable that it makes', () => {
    for (const name of OPERATORS) {
      const operator = api[name]({ psk, ...own(leaf), pin: leaf.pin });
      expect(leaksIn([operator, NEVER.pipe(operator)], secrets), name).to.deep.equal([]);
    }
  });

  it('are not quoted when they are passed in the wrong place', () => {
    const NAMES =
      `protocol ciphers groups alpn srtp recordSizeLimit mtu retransmission handshakeTimeout limits cookies
      scheduler crypto keylog diagnostics counters psk cert key passphrase certificates ca pin fingerprint verify
      servername insecure clientAuth rawKey outOfBand originBound heartbeat inactivityTimeout pathMtu resumption
      connectionId renegotiation handover`.split(/\s+/);
    const values = [...Object.values(FORMS).map((write) => write(GIVEN.psk)), leaf.key];
    const misplaced = values.flatMap((value) => [
      value,
      ...NAMES.flatMap((name) => [
        { psk, [name]: value },
        { psk, [name]: [value] },
      ]),
      { psk: { identity: 'sensor-7', key: [value] } },
      { psk, resumption: { ticketKeys: value } },
      { psk, handover: { keys: value } },
      { psk, limits: { sessions: value } },
    ]);
    for (const name of OPERATORS) {
      const errors = misplaced.flatMap((options) => {
        try {
          api[name](options);
          return [];
        } catch (error) {
          return [error];
        }
      });
      expect(errors.length).to.be.above(misplaced.length / 2);
      const distinct = new Map(errors.map((error) => [error.message, error]));
      const leaking = [...distinct.values()].filter((error) => leaksIn(error, secrets).length > 0);
      expect(
        leaking.map(({ message }) => message.slice(0, 60)),
        name,
      ).to.deep.equal([]);
    }
  });
});
