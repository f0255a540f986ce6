import { createSocket, Socket } from 'node:dgram';
import dns from 'node:dns';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { expect } from 'chai';
import sinon from 'sinon';
import { DtlsError } from '../../../index.js';
import { ourServer } from '../../interop/support/ours.js';
import { relayTo } from '../../interop/support/relay.js';
import { boundSocket, LOOPBACK } from '../../interop/support/sockets.js';
import { onTeardown, tearDown } from '../../interop/support/teardown.js';
import { connectAndClose, GCM, namesOf, optionsFor, original, ours, PSK, trace } from './support.js';

const CONNECTED = [['connected'], ['close']];
const TIMED_OUT = [['error', 'Error: The DTLS handshake timed out']];

/** The first datagram of a socket with these options. */
async function helloOf(dtls, more) {
  const server = await boundSocket();
  const socket = dtls.createSocket(optionsFor(server.address(), more));
  const [hello] = await once(server, 'message');
  await new Promise((resolve) => socket.close(resolve));
  return hello;
}

/** Of a first hello with no session ID (RFC 6347 §4.2.1), in hex. */
const suitesOf = (hello) => hello.toString('hex', 63, 63 + hello.readUInt16BE(61)).match(/.{4}/g);

describe('the options of rxjs-dtls/node-dtls-client', () => {
  afterEach(async () => {
    sinon.restore();
    await tearDown();
  });

  describe('throw at once, and name the option', () => {
    const WRONG = {
      type: [undefined, 'udp'],
      address: [undefined, '', 7],
      port: [undefined, 0, 65_536, 1.5, '5684'],
      listenPort: [-1, 65_536, '5684'],
      psk: [undefined, null, 'key', {}, { id: '' }, { id: undefined }, { id: Buffer.alloc(0) }],
      ciphers: [
        GCM,
        [],
        ['TLS_PSK_WITH_3DES_EDE_CBC_SHA', 'TLS_PSK_WITH_AES_128_CBC_SHA'],
        ['PSK-AES128-CCM8'],
      ],
      timeout: ['soon', {}],
      signal: [new AbortController()],
      lookup: ['dns'],
    };
    for (const [name, values] of Object.entries(WRONG)) {
      it(`for a wrong ${name}`, () => {
        for (const value of values) {
          const create = () => ours.createSocket(optionsFor({ port: 1 }, { [name]: value }));
          expect(create, inspect(value))
            .to.throw(DtlsError, `Option "${name}"`)
            .with.property('code', 'invalid_option');
        }
      });
    }

    it('when there are none', () => {
      for (const none of [undefined, null]) {
        expect(() => ours.createSocket(none)).to.throw('Option "options"');
      }
    });

    it('without quoting a key', () => {
      const create = () => ours.createSocket(optionsFor({ port: 1 }, { psk: { id: 314_159_265 } }));
      expect(create)
        .to.throw('Option "psk"')
        .and.satisfy((error) => !inspect(error).includes('314159265'));
    });
  });

  describe('psk', () => {
    it('may have its key as a Buffer, text, a Uint8Array or an array, and its first entry counts', async () => {
      const identity = Buffer.from('caf\xe9', 'latin1');
      const server = await ourServer({ psk: { identity, key: PSK.key } }).bound();
      for (const key of [PSK.key, PSK.key.toString(), Uint8Array.from(PSK.key), [...PSK.key]]) {
        const options = optionsFor(server, { psk: { 'caf\xe9': key, other: 'other key' } });
        expect(await trace(ours, options, connectAndClose)).to.deep.equal(CONNECTED);
      }
    });
  });

  describe('ciphers', () => {
    it("is by default the original's list, without what is weak, lacking or off until it is named", async () => {
      const [theirs, hello] = [
        await helloOf(original, { ciphers: null }),
        await helloOf(ours, { ciphers: null }),
      ];
      expect(suitesOf(hello)).to.deep.equal(['00a8', '00a9', 'c0a4', 'c0a8']);
      expect(suitesOf(theirs)).to.include.members(suitesOf(hello));
    });

    it('leaves out what is lacking, with one warning however often the program connects', async () => {
      const warn = sinon.stub(process, 'emitWarning');
      const ciphers = [
        'TLS_PSK_WITH_AES_256_CCM',
        'TLS_PSK_WITH_AES_128_CBC_SHA256',
        GCM,
        GCM,
        'TLS_NULL_WITH_NULL_NULL',
      ];
      for (let round = 0; round < 2; round++) {
        expect(suitesOf(await helloOf(ours, { ciphers }))).to.deep.equal(['00ae', '00a8']);
      }
      expect(warn.args).to.have.length(1);
      expect(warn.args[0][0]).to.match(/: TLS_PSK_WITH_AES_256_CCM, TLS_NULL_WITH_NULL_NULL\.$/);
      expect(warn.args[0][1]).to.deep.equal({ type: 'DtlsWarning', code: 'entry_unused' });
    });
  });

  it("give a hello of 1.2 that is within 3 bytes of the original's, also for a name", async () => {
    const more = { ciphers: undefined, address: 'localhost' };
    const [theirs, hello] = [await helloOf(original, more), await helloOf(ours, more)];
    expect([theirs.length, hello.length]).to.deep.equal([87, 90]);
    expect(hello.toString('hex', 25, 27)).to.equal('fefd');
  });

  describe('timeout', () => {
    /** In virtual time: when a socket sends to a silent server, and when it gives up. */
    async function scheduleFor(timeout) {
      const server = await boundSocket();
      const clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date', 'performance'] });
      const sends = [];
      const { send } = Socket.prototype;
      sinon.replace(Socket.prototype, 'send', function (...values) {
        sends.push(clock.now);
        return send.apply(this, values);
      });
      const log = await trace(ours, optionsFor(server.address(), { timeout }), async () => {
        await once(server, 'message');
        clock.runAll();
      });
      expect(log).to.deep.equal(TIMED_OUT);
      return { sends, end: clock.now };
    }

    const every = (step, count) => Array.from({ length: count }, (_, index) => index * step);

    for (const [timeout, sends, end] of [
      [undefined, every(100, 10), 1000],
      [0, every(100, 10), 1000],
      [1, [0], 100],
      ['5000', every(500, 10), 5000],
      [40_000, [0, 1000, ...every(4000, 10).map((time) => time + 3000)], 40_000],
    ]) {
      it(`of ${inspect(timeout)} has the hello sent ${sends.length} times within ${end} ms`, async () => {
        expect(await scheduleFor(timeout)).to.deep.equal({ sends, end });
      });
    }

    it('also ends a look-up that is never answered', async () => {
      const clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
      const options = optionsFor({ port: 1 }, { address: 'bridge.invalid', lookup: () => undefined });
      expect(await trace(ours, options, () => clock.tick(options.timeout))).to.deep.equal(TIMED_OUT);
    });
  });

  describe('address', () => {
    it("is looked up once, by the program's replacement of dns.lookup", async () => {
      const server = await ourServer({ psk: PSK }).bound();
      const lookup = sinon.stub(dns, 'lookup').yieldsAsync(null, LOOPBACK, 4);
      const log = await trace(ours, optionsFor(server, { address: 'bridge.invalid' }), connectAndClose);
      expect(log).to.deep.equal(CONNECTED);
      expect(lookup.args.map(([name, family]) => [name, family])).to.deep.equal([['bridge.invalid', 4]]);
    });

    it("gives the resolver's own error if it is not found, as on the original", async () => {
      const notFound = Object.assign(new Error('getaddrinfo ENOTFOUND bridge.invalid'), {
        code: 'ENOTFOUND',
      });
      const lookup = (name, _family, found) =>
        process.nextTick(() => (name === 'bridge.invalid' ? found(notFound) : found(null, name, 4)));
      for (const dtls of [original, ours]) {
        const socket = dtls.createSocket(optionsFor({ port: 1 }, { address: 'bridge.invalid', lookup }));
        expect((await once(socket, 'error'))[0]).to.equal(notFound);
      }
    });

    it('gives an error if it is not of the type', async () => {
      expect(await trace(ours, optionsFor({ port: 1 }, { address: '::1' }))).to.deep.equal([
        ['error', 'DtlsError: A socket of type udp4 cannot reach ::1.'],
      ]);
    });
  });

  describe('listenPort', () => {
    async function heldPort(options) {
      const holder = createSocket({ type: 'udp4', ...options }).bind(0, '127.0.0.2');
      onTeardown(() => holder.close());
      await once(holder, 'listening');
      return holder.address().port;
    }

    it("gives the system's error if it is taken, as on the original", async () => {
      const listenPort = await heldPort();
      for (const dtls of [original, ours]) {
        expect(await trace(dtls, optionsFor({ port: 1 }, { listenPort }))).to.deep.equal([
          ['error', `Error: bind EADDRINUSE 0.0.0.0:${listenPort}`],
        ]);
      }
    });

    it('is shared under reuseAddr', async () => {
      const [server, listenPort] = [ourServer({ psk: PSK }), await heldPort({ reuseAddr: true })];
      const options = optionsFor(await server.bound(), { listenPort, reuseAddr: true });
      expect(await trace(ours, options, connectAndClose)).to.deep.equal(CONNECTED);
      expect(server.session.peer.address.port).to.equal(listenPort);
    });
  });

  describe('signal', () => {
    it('closes with close_notify, and is let go of', async () => {
      const [server, stop] = [ourServer({ psk: PSK }), new AbortController()];
      const forget = sinon.spy(stop.signal, 'removeEventListener');
      const options = optionsFor(await server.bound(), { signal: stop.signal });
      expect(
        await trace(ours, options, (socket) => socket.on('connected', () => stop.abort())),
      ).to.deep.equal(CONNECTED);
      expect(await server.closed()).to.include({ reason: 'peer' });
      expect(forget.callCount).to.equal(1);
    });

    it('closes at once if it is aborted already', async () => {
      expect(await trace(ours, optionsFor({ port: 1 }, { signal: AbortSignal.abort() }))).to.deep.equal([
        ['close'],
      ]);
    });
  });

  describe('compat', () => {
    /** As a Trådfri gateway does, the server numbers its ServerHello's record as it did the HelloVerifyRequest's. */
    async function withReusedNumber(dtls, more) {
      const renumber = ({ from, data, records: [{ epoch, body }] }) => {
        if (from === 'server' && epoch === 0 && body[0] === 2) data.fill(0, 5, 11);
      };
      const relay = await relayTo(await ourServer({ psk: PSK }).bound(), { drop: renumber });
      return namesOf(await trace(dtls, optionsFor(relay.address, more), connectAndClose));
    }

    it('is not needed for a server that uses a record number twice, as it is on the original', async () => {
      const compat = { resetAntiReplayWindowBeforeServerHello: true };
      expect(await withReusedNumber(original, { timeout: 200 })).to.deep.equal(['error']);
      for (const [dtls, more] of [
        [original, { compat }],
        [ours, { compat }],
        [ours, {}],
      ]) {
        expect(await withReusedNumber(dtls, more)).to.deep.equal(['connected', 'close']);
      }
    });
  });
});
