import { expect } from 'chai';
import { NEVER } from 'rxjs';
import sinon from 'sinon';
import { memorySessionStore } from '../../index.js';
import { DTLS } from '../../lib/messages/dialect.js';
import { bufferShares } from '../../lib/options/limits.js';
import { readClientOptions } from '../../operators/endpoint/read-options.js';
import { Connections } from '../support/connections.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';

describe('an option that a link has no use for', () => {
  const common = {
    psk: PSK,
    mtu: 900,
    connectionId: true,
    limits: { replayWindow: 128, forgeriesPerKey: 9 },
  };
  const store = { put: sinon.stub(), take: sinon.stub(), claim: sinon.stub() };
  const ofServer = {
    ...common,
    cookies: { lifetime: 5000 },
    handover: { store, keys: [new Uint8Array(32)], when: NEVER },
    limits: { ...common.limits, helloFragments: 4096 },
  };
  const named = ({ diagnostics }) =>
    diagnostics.filter(({ type }) => type === 'option_unused').map(({ option }) => option);

  it('is named once, however many such links come', () => {
    const network = new Connections('sctp');
    const { server, client } = network.connect(ofServer, common);
    network.client();
    network.advance(100);
    const shared = ['mtu', 'connectionId', 'limits.replayWindow', 'limits.forgeriesPerKey'];
    expect(server.sessions).to.have.length(2);
    expect(named(client)).to.have.members(shared);
    expect(named(server)).to.have.members([...shared, 'cookies', 'handover', 'limits.helloFragments']);
  });

  it('is not named if it is left out or switched off', () => {
    const { server, client } = new Connections('sctp').connect({
      psk: PSK,
      connectionId: false,
      mtu: undefined,
    });
    expect(client.session.isOpen).to.be.true;
    expect([named(server), named(client)]).to.deep.equal([[], []]);
  });

  it('does not exist on UDP', () => {
    const { server, client } = new World().connect(ofServer, common);
    expect(client.session.isOpen).to.be.true;
    expect([named(server), named(client)]).to.deep.equal([[], []]);
  });
});

describe('an option takes effect without the help of another:', () => {
  for (const protocol of PROTOCOLS) {
    it(`servers of ${protocol} that share a store resume each other's sessions`, () => {
      const world = new World({ protocol });
      const [server, client] = [0, 1].map(() => ({ psk: PSK, resumption: { store: memorySessionStore() } }));
      const first = world.connect(server, client);
      first.client.stop();
      first.server.stop();
      expect(world.connect(server, client).client.session.negotiated.resumed).to.be.true;
    });
  }

  it('limits.handshakeMessage brings its buffer with it', () => {
    const { settings } = readClientOptions(DTLS, { psk: PSK, limits: { handshakeMessage: 2 ** 20 } });
    expect(bufferShares(settings.limits).messages).to.be.at.least(2 ** 20);
  });
});

describe("a session's methods", () => {
  it('refuse a heartbeat mode where there are no heartbeats', () => {
    const { client } = new World().connect(undefined, { psk: PSK, heartbeat: false });
    expect(() => client.session.renegotiate({ heartbeat: { answer: true } })).to.throw(
      'needs 1.2 and heartbeats',
    );
  });

  it("refuse SCTP's options on UDP, unless they are undefined", () => {
    const world = new World();
    const { client } = world.connect();
    expect(() => client.session.send('no', { ppid: undefined, stream: 0 })).to.throw(
      '"stream" needs an SCTP link',
    );
    client.session.send('yes', { stream: undefined });
    world.advance(20);
    expect(client.received).to.deep.equal(['yes']);
  });
});
