import { expect } from 'chai';
import { NEVER, Subject } from 'rxjs';
import sinon from 'sinon';
import { EMPTY } from '../../lib/base/bytes.js';
import { encryptThenMac } from '../../lib/messages/extensions.js';
import { decodeServerHello } from '../../lib/messages/hello.js';
import { observe } from '../support/marbles.js';
import { flipLastBit, rogueExtension, rogueHello, rogueTerm } from '../support/rogue.js';
import { findMessage, fromClient, fromServer } from '../support/wire.js';
import { PSK, World } from '../support/world.js';
import { KEY, storeInMemory } from './handover-support.js';

const [CBC, GCM] = ['TLS_PSK_WITH_AES_128_CBC_SHA256', 'TLS_PSK_WITH_AES_128_GCM_SHA256'];
const GCM_ID = 0x00a8;
const OPTIONS = { psk: PSK, ciphers: [CBC, GCM], renegotiation: { minInterval: 0 } };
const ETM = encryptThenMac.type;

describe('Encrypt-then-MAC', () => {
  let world;
  beforeEach(() => (world = new World()));
  afterEach(() => sinon.restore());

  const connect = (server = {}, client = {}) =>
    world.connect({ ...OPTIONS, ...server }, { ...OPTIONS, ...client });
  const isEchoed = () =>
    decodeServerHello(findMessage(world.packets, 'server_hello').bytes).extensions.has(ETM);

  it('is not answered with an AEAD suite (RFC 7366 §3)', () => {
    const { client } = connect({ ciphers: [GCM, CBC] });
    expect(isEchoed()).to.be.false;
    expect(client.session.negotiated).to.not.have.property('encryptThenMac');
  });

  it('is not answered unless it was offered (§2)', () => {
    rogueExtension('client', ETM);
    expect(connect().client.session.negotiated.encryptThenMac).to.be.false;
    expect(isEchoed()).to.be.false;
  });

  it("may be lacking in a device that reboots while its old session's records keep coming", () => {
    rogueExtension('client', ETM);
    world = new World({ delay: 300 });
    const server = world.server(OPTIONS);
    const address = { host: '203.0.113.9', port: 5684 };
    const before = world.client(OPTIONS, world.link.clientAt(address));
    world.advance(3000);
    const old = server.session;
    world.link.configure({ loss: 1 });
    before.stop();
    world.link.configure({ loss: 0 });
    const after = world.client(OPTIONS, world.link.clientAt(address));
    for (let count = 0; count < 300; count++) {
      if (old.isOpen) old.send('for the old session');
      world.advance(10);
    }
    expect([after.error, world.echoes(after, 1000)]).to.deep.equal([undefined, true]);
  });

  it('is ignored from a server of 1.2 that answers it with an AEAD suite', () => {
    rogueExtension('server', ETM, EMPTY);
    const { client } = connect({ ciphers: [GCM] });
    expect(world.echoes(client)).to.be.true;
    expect(client.session.negotiated).to.not.have.property('encryptThenMac');
  });

  it('is refused from a server that was offered no CBC suite', () => {
    rogueExtension('server', ETM, EMPTY);
    expect(connect({}, { ciphers: [GCM] }).client.error.code).to.equal('unsupported_extension');
  });

  it('is refused from a server of 1.3', () => {
    world = new World({ protocol: 'both' });
    rogueTerm('server', ETM, EMPTY);
    const both = { ciphers: ['TLS_AES_128_GCM_SHA256', CBC] };
    expect(connect(both, both).client.error.message).to.contain('extension 22 in the wrong message');
  });

  for (const side of ['client', 'server']) {
    it(`is refused from a ${side} whose extension is not empty (§2)`, () => {
      rogueExtension(side, ETM, Uint8Array.of(0));
      const { server, client } = connect();
      expect((side === 'client' ? server.failures[0] : client.error).code).to.equal('decode_error');
    });
  }

  it('cannot be taken out of a hello on its way', () => {
    const entry = Buffer.from([0, ETM, 0, 0]);
    world.link.configure({
      intercept({ data, from }) {
        const at = fromClient({ from }) ? Buffer.from(data).indexOf(entry, 60) : -1;
        // It becomes an extension that nobody knows.
        return [at < 0 ? data : data.with(at, 0x7a)];
      },
    });
    const { server, client } = connect();
    world.advance(70_000);
    expect([isEchoed(), server.sessions, client.sessions]).to.deep.equal([false, [], []]);
  });

  describe('in a renegotiation (§3.1)', () => {
    const HELLOS = {
      EtM: () => undefined,
      MtE: ({ extensions }) => void extensions.delete(ETM),
      AEAD: () => ({ suites: [GCM_ID] }),
    };
    const modeOf = ({ negotiated }) =>
      ({ true: 'EtM', false: 'MtE', undefined: 'AEAD' })[negotiated.encryptThenMac];

    /** The client's hellos ask for each of these in turn. */
    function pass([first, ...later]) {
      let mode = first;
      rogueHello('client', (hello) => HELLOS[mode](hello));
      const pair = connect();
      for (mode of later) {
        observe(pair.client.session.renegotiate());
        world.advance(100);
      }
      return pair;
    }

    for (const modes of [
      ['EtM', 'EtM'],
      ['MtE', 'MtE'],
      ['MtE', 'EtM'],
      ['EtM', 'AEAD', 'EtM'],
    ]) {
      it(`may go ${modes.join(' > ')}`, () => {
        const { server, client } = pass(modes);
        expect(server.of('renegotiated').map(modeOf)).to.deep.equal(modes.slice(1));
        expect(world.echoes(client)).to.be.true;
      });
    }

    for (const modes of [
      ['EtM', 'MtE'],
      ['EtM', 'AEAD', 'MtE'],
      ['MtE', 'EtM', 'MtE'],
    ]) {
      it(`is refused to a client that goes ${modes.join(' > ')}`, () => {
        const { server } = pass(modes);
        expect(server.of('renegotiated').map(modeOf)).to.deep.equal(modes.slice(1, -1));
        expect(server.closings[0].error).to.include({ code: 'illegal_parameter' });
        expect(server.closings[0].error.message).to.contain('MAC-then-encrypt');
      });
    }

    it('is refused to a server that drops it', () => {
      const { client } = connect();
      rogueExtension('server', ETM);
      observe(client.session.renegotiate());
      world.advance(100);
      expect(client.error.message).to.contain('MAC-then-encrypt');
    });

    it('cannot be dropped after a hand-over either', () => {
      const [store, when] = [storeInMemory(), new Subject()];
      const { client } = connect({ handover: { keys: [KEY], store, when } });
      when.next();
      world.advance(0);
      const next = world.server({ ...OPTIONS, handover: { keys: [KEY], store, when: NEVER } });
      rogueExtension('client', ETM);
      observe(client.session.renegotiate());
      world.advance(100);
      expect(next.closings[0].error.message).to.contain('MAC-then-encrypt');
    });
  });

  describe('and bad records', () => {
    /** Copies of a message that never arrived, each with a bit changed. */
    function forger(sender, isFromSender) {
      world.link.configure({ loss: 1 });
      sender.session.send('lost');
      world.link.configure({ loss: 0 });
      const packet = world.packets.findLast(isFromSender);
      return (count) => {
        for (let i = 0; i < count; i++) world.link.inject({ ...packet, data: flipLastBit(packet.data) });
      };
    }

    for (const side of ['server', 'client']) {
      it(`without it, a ${side} bears 16 under a key, and answers none before`, () => {
        rogueExtension('client', ETM);
        const pair = connect({ limits: { forgeriesPerKey: 1000 } });
        const forge = side === 'server' ? forger(pair.client, fromClient) : forger(pair.server, fromServer);
        const sent = world.packets.length;
        forge(15);
        expect([pair[side].session.isOpen, world.packets.length]).to.deep.equal([true, sent]);
        forge(1);
        expect(pair[side].closings[0].error.code).to.equal('key_exhausted');
      });
    }

    it('without it, the count goes on across a hand-over', () => {
      rogueExtension('client', ETM);
      const [store, when] = [storeInMemory(), new Subject()];
      const { client } = connect({ handover: { keys: [KEY], store, when } });
      const forge = forger(client, fromClient);
      forge(10);
      when.next();
      world.advance(0);
      const next = world.server({ ...OPTIONS, handover: { keys: [KEY], store, when: NEVER } });
      forge(5);
      expect(next.session.isOpen).to.be.true;
      forge(1);
      expect(next.closings[0].error.code).to.equal('key_exhausted');
    });

    it('without it, a wrong PSK is still named as such', () => {
      rogueExtension('client', ETM);
      const { server } = connect({}, { psk: { ...PSK, key: flipLastBit(PSK.key) } });
      world.advance(10_000);
      expect(server.failures[0].code).to.equal('key_mismatch');
    });

    it('with it, a session outlasts many more', () => {
      const { server, client } = connect();
      forger(client, fromClient)(1000);
      expect([server.counts.drops.forged, world.echoes(client)]).to.deep.equal([1000, true]);
    });
  });
});
