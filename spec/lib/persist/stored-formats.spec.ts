import { cpSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { NEVER } from 'rxjs';
import sinon from 'sinon';
import { memorySessionStore } from '../../../index.js';
import { decodeSession, encodeSession } from '../../../lib/persist/saved-session.js';
import { openTicket } from '../../../lib/persist/tickets.js';
import { fileHandoverStore, fileOriginStore, fileSessionStore } from '../../../stores/file.js';
import { redisHandoverStore, redisSessionStore } from '../../../stores/redis.js';
import { describePeer } from '../../interop/support/meeting.js';
import { redis, startRedis } from '../../interop/support/redis.js';
import { tearDown } from '../../interop/support/teardown.js';
import { bytes } from '../../operators/support.js';
import { connect } from '../../stores/redis-clients.js';
import { temporaryDirectory } from '../../stores/support.js';
import { Connections } from '../../support/connections.js';
import { own } from '../../support/keys.js';
import { SERVER } from '../../support/wire.js';
import { PROTOCOLS, PSK as SENSOR, World } from '../../support/world.js';
import { contract, counting, fromHex } from '../crypto/support.js';

/** Users' stores and peers hold such bytes. A new format gets new fixtures, and these never change. */
const stored = (name) => new URL(`../../fixtures/stored/${name}`, import.meta.url);
const fixture = (name) => fromHex(readFileSync(stored(`${name}.hex`), 'utf8').replace(/\s/g, ''));
const json = (name) => JSON.parse(readFileSync(stored(`${name}.json`), 'utf8'));

const COMMON = {
  version: 0xfefd,
  group: undefined,
  fragmentLength: undefined,
  created: Date.UTC(2026, 0, 1),
  expires: Date.UTC(2026, 0, 2),
  secret: counting(48),
  servername: undefined,
  sessionId: bytes(),
  ticket: bytes(),
};
const PSK = {
  ...COMMON,
  suite: 0xc0a8,
  fragmentLength: 512,
  peer: { type: 'psk', identity: new TextEncoder().encode('sensor-7'), keyCheck: counting(32, 0x40) },
};
const X509 = {
  ...COMMON,
  suite: 0xc02b,
  group: 29,
  servername: 'example.com',
  // The format does not look into a certificate.
  peer: { type: 'x509', chain: [counting(300, 0x30), counting(20, 0x60)] },
};

const SESSIONS = {
  'client-psk': { ...PSK, sessionId: counting(32, 0x80) },
  'client-x509': { ...X509, sessionId: counting(32, 0x80), ticket: counting(260, 0xa0) },
  'server-psk': PSK,
  'server-x509': X509,
  'server-anonymous': { ...X509, peer: { type: 'anonymous' } },
};

describe('saved sessions of format 1', () => {
  for (const [name, session] of Object.entries(SESSIONS)) {
    it(`still open whole: ${name}`, () => {
      expect(decodeSession(fixture(`saved-session-v1-${name}`))).to.deep.equal(session);
    });
  }
});

describe('a saved session of format 2', () => {
  it('still opens whole', () => {
    const session = {
      ...SESSIONS['client-x509'],
      version: 0xfefc,
      suite: 0x1301,
      group: undefined,
      ageOffset: 0xdeadbeef,
    };
    expect(decodeSession(fixture('saved-session-v2-client'))).to.deep.equal(session);
  });
});

contract('a ticket of format 1', (crypto) => {
  it('still opens whole with its key', () => {
    const state = openTicket(crypto, [fixture('ticket-v1-key')], fixture('ticket-v1'));
    expect(decodeSession(state)).to.deep.equal(PSK);
  });
});

/** What the fixtures below were made with, in virtual time from 0. `KEY` sealed their tickets and parcels. */
const { ca, gateway, device } = json('credentials');
const KEY = new Uint8Array(32).fill(9);

/** The options of a server and its client, and the type of identity by which each knows the other. */
const PEERS = {
  psk: () => [{ psk: SENSOR }, { psk: SENSOR }, ['psk', 'psk']],
  x509: () => [{ ...own(gateway), ca }, { ...own(device), ca }, ['x509', 'x509']],
  anonymous: () => [own(gateway), { pin: gateway.pin }, ['anonymous', 'x509']],
  'raw-key': () => [
    { rawKey: true, key: gateway.key, pin: device.pin },
    { rawKey: true, key: device.key, pin: gateway.pin },
    ['raw-key', 'raw-key'],
  ],
  'out-of-band': () => [
    { outOfBand: true, key: gateway.key },
    { outOfBand: { keys: gateway.cert } },
    ['anonymous', 'raw-key'],
  ],
  'origin-bound': () => [
    { ...own(gateway), originBound: true },
    { pin: gateway.pin, originBound: { store: fileOriginStore(copyOfState()) } },
    ['origin-bound', 'x509'],
  ],
};

function copyOfState() {
  const directory = temporaryDirectory();
  cpSync(stored('state-v1'), directory, { recursive: true });
  return directory;
}

function storeWith(entries, change = (value) => value) {
  const store = memorySessionStore();
  for (const [key, hex] of Object.entries(entries)) store.set(key, change(fromHex(hex)), 60_000);
  return store;
}

const faultsOf = ({ diagnostics }) =>
  diagnostics.filter(({ type }) => type === 'store_fault').map(({ error }) => error.message);

/** Connects, and passes a message. `resumption` has that option of each side. */
async function visit(network, peers, resumption) {
  const [serverOptions, clientOptions, types] = PEERS[peers]();
  const server = network.server({ ...serverOptions, resumption: resumption.server });
  const client = network.client({ ...clientOptions, resumption: resumption.client });
  await network.until(() => server.session && client.session);
  client.session.send('hello');
  network.advance(100);
  expect(server.received).to.deep.equal(['hello']);
  expect([server, client].map(({ session }) => session.peer.identity.type)).to.deep.equal(types);
  return { server, client, ...client.session.negotiated, clientPin: server.session.peer.identity.pin };
}

for (const protocol of PROTOCOLS) {
  describe(`what the session stores held after a handshake of ${protocol}`, () => {
    const cases = json(`resumption-v1-${protocol}`);
    const withPsk = (by) => cases.find((one) => one.peers === 'psk' && one.by === by);
    const byTicket = { ticketKeys: [KEY] };
    afterEach(tearDown);

    for (const { dialect, peers, by, cipher, clientPin, client, server } of cases) {
      it(`is found under its key, and resumes: ${dialect}, ${peers}, by ${by}`, async () => {
        const network = dialect === 'TLS' ? new Connections('tcp', 10, protocol) : new World({ protocol });
        const outcome = await visit(network, peers, {
          server: by === 'ID' ? { tickets: false, store: storeWith(server) } : byTicket,
          client: { store: storeWith(client) },
        });
        expect(outcome).to.include({ resumed: true, cipher, clientPin });
      });
    }

    for (const side of ['server', 'client']) {
      it(`is reported, and not deleted, by a ${side} that finds it in a later format`, async () => {
        const entries = withPsk('ID');
        const [[key, hex]] = Object.entries(entries[side]);
        const stores = { server: storeWith(entries.server), client: storeWith(entries.client) };
        const later = fromHex(hex).with(0, 3);
        stores[side].set(key, later, 60_000);
        const deletion = sinon.spy(stores[side], 'delete');
        const outcome = await visit(new World({ protocol }), 'psk', {
          server: { tickets: false, store: stores.server },
          client: { store: stores.client },
        });
        expect([outcome.resumed, deletion.called]).to.deep.equal([false, false]);
        expect(faultsOf(outcome[side])).to.deep.equal([
          'A saved session is in a format from a later release.',
        ]);
        // A client has one key for a server, so its new session takes the place.
        if (side === 'server') expect(stores.server.get(key)).to.deep.equal(later);
        else expect(decodeSession(stores.client.get(key))).to.exist;
      });
    }

    // In 1.3 a mark of four bytes comes first, and its last is a version too.
    for (const at of protocol === '1.2' ? [0] : [3, 4]) {
      it(`gives a full handshake if byte ${at} of its ticket names a later format`, async () => {
        const store = storeWith(withPsk('ticket').client, (value) => {
          const saved = decodeSession(value);
          expect(saved.ticket[at]).to.equal(1);
          return encodeSession({ ...saved, ticket: saved.ticket.with(at, 2) });
        });
        const { resumed } = await visit(new World({ protocol }), 'psk', {
          server: byTicket,
          client: { store },
        });
        expect(resumed).to.be.false;
      });
    }
  });
}

describe('a directory of --state, with files of version 1', () => {
  const { clientPin } = json('resumption-v1-1.3').find(({ peers }) => peers === 'origin-bound');
  afterEach(tearDown);

  for (const resumed of [true, false]) {
    it(`brings the same origin-bound client back, ${resumed ? 'resumed' : 'in a full handshake'}`, async () => {
      const outcome = await visit(new World({ protocol: '1.3' }), 'origin-bound', {
        server: resumed && { ticketKeys: [KEY] },
        client: { store: fileSessionStore(copyOfState()) },
      });
      expect(outcome).to.include({ resumed, clientPin });
    });
  }
});

/** The store has two parcels, of the peers at ports 1 and 2, and a claim on the first. */
async function expectImport(protocol, store, record) {
  const world = new World({ protocol });
  const [options] = PEERS.x509();
  const server = world.server({
    ...options,
    connectionId: true,
    handover: { keys: [KEY], store, when: NEVER },
  });
  await world.until(() => server.sessions.length + faultsOf(server).length === 2);
  expect(faultsOf(server)).to.deep.equal(['A parcel has been imported before.']);
  const { address, identity } = server.session.peer;
  expect([address.port, identity.pin]).to.deep.equal([2, device.pin]);
  // From another port, where only its Connection ID finds the session.
  world.link.inject({ data: fromHex(record), from: { ...address, port: 3 }, to: SERVER });
  expect(server.received).to.deep.equal(['after the hand-over']);
}

describe("fileHandoverStore's folder of layout 1", () => {
  const { files, record } = json('handover-folder-v1');
  afterEach(tearDown);

  function folderWith(entries, expiry) {
    const directory = temporaryDirectory();
    mkdirSync(join(directory, 'handover'), { mode: 0o700 });
    for (const [name, hex] of Object.entries(entries)) {
      writeFileSync(join(directory, name), fromHex(hex));
      utimesSync(join(directory, name), expiry, expiry);
    }
    return directory;
  }
  const inAMinute = () => new Date(Date.now() + 60_000);

  it('hands over the session that waits, and not the one that is claimed', async () => {
    await expectImport('1.3', fileHandoverStore(folderWith(files, inAMinute())), record);
  });

  it('keeps parcels of a later format, and the server says why', () => {
    const parcels = Object.entries(files).filter(([name]) => name.includes('parcel'));
    const later = Object.fromEntries(parcels.map(([name, hex]) => [name, `03${hex.slice(2)}`]));
    const store = fileHandoverStore(folderWith(later, inAMinute()));
    const server = new World().server({ psk: SENSOR, handover: { keys: [KEY], store, when: NEVER } });
    expect(faultsOf(server)).to.deep.equal(
      parcels.map(() => 'A parcel is in a format from a later release.'),
    );
    expect(parcels.map(() => store.take('192-0-2-1-5684'))).to.have.deep.members(
      Object.values(later).map(fromHex),
    );
  });

  it('leaves the names of a later layout alone, however old', () => {
    const directory = folderWith({ 'handover/parcel-v2.queue.0': '02' }, new Date(0));
    expect(fileHandoverStore(directory).take('queue')).to.be.undefined;
    expect(readdirSync(join(directory, 'handover'))).to.deep.equal(['parcel-v2.queue.0']);
  });
});

describePeer(redis, 'keys of layout 1', () => {
  const { strings, lists, record } = json('redis-v1');
  let client;

  beforeEach(async () => {
    client = await connect('ioredis', (await startRedis()).url);
    for (const [key, hex] of Object.entries(strings)) await client.set(key, Buffer.from(hex, 'hex'));
    for (const [key, items] of Object.entries(lists)) {
      await client.rpush(key, ...items.map((hex) => Buffer.from(hex, 'hex')));
    }
  });

  it('resume a session of which each side has its half there', async () => {
    const store = redisSessionStore(client);
    const { resumed } = await visit(new World({ protocol: '1.3' }), 'psk', {
      server: { tickets: false, store },
      client: { store },
    });
    expect(resumed).to.be.true;
  });

  it('hand over the session that waits, and not the one that is claimed', async () => {
    await expectImport('1.2', redisHandoverStore(client), record);
  });
});
