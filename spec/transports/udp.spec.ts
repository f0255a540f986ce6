import { expect } from 'chai';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { firstValueFrom, fromEvent, identity, merge, NEVER, startWith } from 'rxjs';
import sinon from 'sinon';
import { dtlsClient, DtlsError, dtlsServer, messages, sendTo } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { LiveEndpoint, ourClient, ourServer } from '../interop/support/ours.js';
import { carries, relayTo } from '../interop/support/relay.js';
import { script } from '../interop/support/script.js';
import { boundSocket, freePort, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown, tearDown } from '../interop/support/teardown.js';
import { PSK } from '../support/world.js';

const OPTIONS = { psk: PSK };
/** In 1.2 a relay can see the type of a record. */
const LEGIBLE = { ...OPTIONS, protocol: '1.2' };

const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();

const echoServer = (transport = udpListen({ host: LOOPBACK, port: 0 })) =>
  new LiveEndpoint(transport, dtlsServer, OPTIONS, echo);

async function expectEcho(client, message = 'hello') {
  (await client.established()).send(message);
  await client.receives(message);
}

const errorOf = (transport) => firstValueFrom(transport).catch((error) => error);

function stubLookup() {
  const lookup = sinon.stub(dns, 'lookup');
  syncBuiltinESMExports();
  onTeardown(() => {
    lookup.restore();
    syncBuiltinESMExports();
  });
  return lookup;
}

describe('the UDP transport', () => {
  afterEach(tearDown);

  it('tells onListening the bound address', async () => {
    const onListening = sinon.spy();
    const { local } = await firstValueFrom(udpListen({ host: LOOPBACK, port: 0, onListening }));
    expect(onListening.args).to.eql([[local]]);
  });

  it('calls onListening only once subscribe has returned', async () => {
    const closed = await new Promise((resolve) => {
      const onListening = () => resolve((subscription.unsubscribe(), subscription.closed));
      const subscription = udpListen({ host: LOOPBACK, port: 0, onListening }).subscribe({ error: resolve });
    });
    expect(closed).to.equal(true);
  });

  it('errors with what onListening throws, and frees the port', async () => {
    const [port, error] = [await freePort(), new Error('mine')];
    const onListening = sinon.stub().throws(error);
    expect(await errorOf(udpListen({ host: LOOPBACK, port, onListening }))).to.equal(error);
    await boundSocket(LOOPBACK, port);
  });

  describe('options', () => {
    const valid = { host: LOOPBACK, port: 5684 };
    for (const [factory, name, values] of [
      [udpConnect, 'host', [undefined, '', 7]],
      [udpConnect, 'port', [undefined, 0, 65_536, 1.5, '5684']],
      [udpConnect, 'localHost', ['localhost', 7]],
      [udpConnect, 'localPort', [-1, 65_536]],
      [udpConnect, 'address', [LOOPBACK]],
      [udpListen, 'host', ['', null]],
      [udpListen, 'port', [undefined, -1, 65_536, NaN]],
      [udpListen, 'receiveBuffer', [0, 2 ** 31, '1']],
      [udpListen, 'localPort', [5684]],
      [udpListen, 'onListening', [true]],
    ]) {
      it(`${factory.name} throws at once for a wrong ${name}, and names it`, () => {
        for (const value of values) {
          expect(() => factory({ ...valid, [name]: value }), String(value))
            .to.throw(DtlsError, `"${name}"`)
            .with.property('code', 'invalid_option');
        }
      });
    }

    it('must be an object', () => {
      for (const factory of [udpConnect, udpListen]) {
        expect(() => factory(5684)).to.throw(DtlsError, 'object');
      }
    });

    it('set the address that a client sends from', async () => {
      const server = echoServer();
      const [localHost, localPort] = ['127.0.0.2', await freePort('127.0.0.2')];
      await expectEcho(ourClient({ ...(await server.bound()), localHost, localPort }, OPTIONS));
      expect(server.session.peer.address).to.deep.equal({ host: localHost, port: localPort });
    });
  });

  describe('many peers on one socket', () => {
    for (const [title, host, dialled] of [
      ['IPv4', LOOPBACK, [LOOPBACK]],
      ['IPv6', '::1', ['::1']],
      ['both at once by default, with IPv4 addresses spelt plainly', undefined, [LOOPBACK, '::1']],
    ]) {
      it(`are kept apart over ${title}`, async () => {
        // The server reads nothing while the clients write, and a message that the kernel drops is not resent.
        const server = echoServer(udpListen({ host, port: 0, receiveBuffer: 2 ** 22 }));
        const { port } = await server.bound();
        const clients = Array.from({ length: 40 }, (_, index) =>
          ourClient({ host: dialled[index % dialled.length], port }, OPTIONS),
        );
        await Promise.all(clients.map((client, index) => expectEcho(client, `client ${index}`)));

        expect(clients.map(({ received }) => received)).to.deep.equal(
          clients.map((_, index) => [`client ${index}`]),
        );
        expect(server.sessions.map(({ peer }) => peer.address)).to.have.deep.members(
          clients.map(({ links }) => links[0].local),
        );
      });
    }
  });

  describe('a link that a user wrote', () => {
    async function plainTransport(remote = undefined) {
      const socket = await boundSocket();
      const link = {
        datagrams: fromEvent(socket, 'message', (data, { address, port }) => ({
          data,
          from: { host: address, port },
        })),
        send: (data, to) => socket.send(data, to.port, to.host),
        local: { host: LOOPBACK, port: socket.address().port },
        remote,
        traits: { reliable: false, framing: 'messages' },
      };
      return NEVER.pipe(startWith(link));
    }

    it('carries a client', async () => {
      const transport = await plainTransport(await echoServer().bound());
      await expectEcho(new LiveEndpoint(transport, dtlsClient, OPTIONS));
    });

    it('carries a server', async () => {
      await expectEcho(ourClient(await echoServer(await plainTransport()).bound(), OPTIONS));
    });
  });

  describe('ICMP errors', () => {
    const refusal = (client) =>
      client.until(() => client.diagnostics.find(({ error }) => error?.code === 'ECONNREFUSED'));

    it('field case 15: do not end a handshake, which succeeds once the server is up', async () => {
      const address = { host: LOOPBACK, port: await freePort() };
      const client = ourClient(address, { ...OPTIONS, retransmission: { initial: 100, limit: 8 } });
      expect((await refusal(client)).type).to.equal('link_fault');
      echoServer(udpListen(address));
      await expectEcho(client);
    });

    it('field case 15: are mentioned by the timeout of a handshake', async () => {
      const address = { host: LOOPBACK, port: await freePort() };
      const error = await ourClient(address, {
        ...OPTIONS,
        retransmission: { initial: 50, limit: 2 },
      }).failed();
      expect(error.code).to.equal('timeout');
      expect(error.message).to.include('ECONNREFUSED');
    });

    it('field case 15: leave a session to the heartbeat, whose verdict mentions them', async () => {
      const server = echoServer();
      const relay = await relayTo(await server.bound());
      const client = ourClient(relay.address, { ...OPTIONS, retransmission: { initial: 300, limit: 2 } });
      await expectEcho(client);
      relay.close();
      client.session.send('to nobody');
      await refusal(client);
      expect(client.session.isOpen).to.be.true;

      client.session.idle = 1000;
      const { reason, error } = await client.closed();
      expect(reason).to.equal('dead');
      expect(error.message).to.include('ECONNREFUSED');
    });
  });

  describe('addresses', () => {
    for (const host of ['::1', '0:0:0:0:0:0:0:1', '[::1]', 'localhost']) {
      it(`field case 16: listens on and connects to ${host}`, async () => {
        const { port } = await echoServer(udpListen({ host, port: 0 })).bound();
        await expectEcho(ourClient({ host, port }, OPTIONS));
      });
    }

    it('field case 16: a failed bind is an ordinary error', async () => {
      const { port } = (await boundSocket()).address();
      const { port: elsewhere } = (await boundSocket()).address();
      for (const transport of [
        udpListen({ host: LOOPBACK, port }),
        udpConnect({ host: LOOPBACK, port: elsewhere, localHost: LOOPBACK, localPort: port }),
      ]) {
        const error = await errorOf(transport);
        expect(error).to.be.instanceOf(DtlsError).and.include({ code: 'transport_failed' });
        expect(error.message).to.include(`${LOOPBACK}:${port}`).and.include('EADDRINUSE');
      }
    });

    it('field case 16: so is a name that does not resolve', async () => {
      const cause = new Error('getaddrinfo ENOTFOUND');
      stubLookup().rejects(cause);
      for (const factory of [udpConnect, udpListen]) {
        const error = await errorOf(factory({ host: 'localhost', port: 5684 }));
        expect(error).to.include({ code: 'transport_failed', cause });
        expect(error.message).to.include('Cannot resolve localhost');
      }
    });

    it("moves on from a name's silent address, and stays with one that answers", async () => {
      const { port } = await echoServer(udpListen({ host: '::1', port: 0 })).bound();
      const silent = await boundSocket(LOOPBACK, port);
      stubLookup().resolves([
        { address: '::1', family: 6 },
        { address: LOOPBACK, family: 4 },
      ]);
      const transport = udpConnect({ host: 'localhost', port });
      const attempt = () => new LiveEndpoint(transport, dtlsClient, OPTIONS);
      const first = attempt();
      await once(silent, 'message');
      first.stop();
      await expectEcho(attempt());
      await expectEcho(attempt());
    });

    it('field case 17: one listener for each address answers from the address that was dialled', async () => {
      const [hosts, port] = [[LOOPBACK, '127.0.0.2'], await freePort()];
      const server = echoServer(merge(...hosts.map((host) => udpListen({ host, port }))));
      await server.until(() => server.links.length === hosts.length);
      // A client's socket is connected, so it would hear no answer from another address.
      for (const host of hosts) await expectEcho(ourClient({ host, port, localHost: LOOPBACK }, OPTIONS));
    });
  });

  describe('closing', () => {
    async function reconnectTwentyTimes(path = undefined, options = OPTIONS) {
      const server = echoServer();
      const relay = await relayTo(await server.bound(), path);
      for (let round = 1; round <= 20; round++) {
        const client = ourClient(relay.address, options);
        await expectEcho(client, `round ${round}`);
        if (round % 2 === 0) client.stop();
        else client.session.close();
        expect(client.session.isOpen).to.be.false;
      }
      return { server, relay };
    }

    const reasons = ({ closings }) => closings.map(({ reason }) => reason);

    it('field case 18: close_notify leaves before the socket closes, twenty times over', async () => {
      const { server } = await reconnectTwentyTimes();
      await server.until(() => server.closings.length === 20);
      expect(reasons(server)).to.deep.equal(Array(20).fill('peer'));
    });

    it('field case 18: nothing waits for an answer when every alert is lost', async () => {
      const drop = ({ records }) => records.some(({ type }) => type === 'alert');
      const { server } = await reconnectTwentyTimes({ drop }, LEGIBLE);
      expect(reasons(server)).to.deep.equal(Array(19).fill('replaced'));
    });

    it("field case 18: a server's close_notify reaches each of its clients", async () => {
      const server = echoServer();
      const address = await server.bound();
      const clients = Array.from({ length: 20 }, () => ourClient(address, OPTIONS));
      await Promise.all(clients.map((client) => expectEcho(client)));
      server.stop();
      for (const client of clients) expect((await client.closed()).reason).to.equal('peer');
    });
  });

  describe('unsubscribing', () => {
    const quitter = (...args) => script(new URL('udp-quitter.ts', import.meta.url), args);

    /** Holds the handshake before the client's last flight. */
    const stalled = { drop: carries('client', 'change_cipher_spec') };

    async function expectQuietExit(program, side, relay) {
      await relay.sees(({ dropped }) => dropped);
      const sent = () => relay.packets.filter(({ from }) => from === side).length;
      const before = sent();
      program.endInput();
      expect(await program.exited(), program.output).to.equal(0);
      // What it sent last may have come in the same turn of the event loop as its exit.
      await new Promise(setImmediate);
      expect(sent()).to.equal(before);
      expect(program.output).not.to.include('established');
    }

    /** Keeps our side from prompting the program with a retransmission. */
    const PATIENT = { ...LEGIBLE, retransmission: { initial: 60_000 } };

    it('field case 32: a client in mid-handshake sends nothing more, and its process exits', async () => {
      const relay = await relayTo(await ourServer(PATIENT).bound(), stalled);
      await expectQuietExit(quitter('client', relay.address.port), 'client', relay);
    });

    it('field case 32: a server in mid-handshake sends nothing more, and its process exits', async () => {
      const program = quitter('server');
      const [, port] = await program.prints(/bound to (\d+)\n/);
      const relay = await relayTo({ host: LOOPBACK, port: Number(port) }, stalled);
      ourClient(relay.address, PATIENT);
      await expectQuietExit(program, 'server', relay);
    });

    /** Subscribes to the very same Observable each time. */
    function resubscribable(sessions) {
      return (onSession = undefined) => new LiveEndpoint(sessions, () => identity, {}, onSession);
    }

    for (const port of ['any', 'a fixed']) {
      it(`field case 33: a client on ${port} port subscribes again in the same tick`, async () => {
        const server = echoServer();
        const localPort = port === 'any' ? 0 : await freePort();
        const transport = udpConnect({ ...(await server.bound()), localHost: LOOPBACK, localPort });
        const subscribe = resubscribable(transport.pipe(dtlsClient(OPTIONS)));
        const first = subscribe();
        await expectEcho(first, 'first');

        first.stop();
        const second = subscribe();
        await expectEcho(second, 'second');
        expect(server.sessions.map(({ isOpen }) => isOpen)).to.deep.equal([false, true]);
        expect(first.received).to.deep.equal(['first']);

        second.stop();
        await server.until(() => server.closings.length === 2);
        expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['peer', 'peer']);
      });
    }

    it('field case 33: a server on a fixed port subscribes again in the same tick', async () => {
      const address = { host: LOOPBACK, port: await freePort() };
      const subscribe = resubscribable(udpListen(address).pipe(dtlsServer(OPTIONS)));
      let server = subscribe(echo);
      for (let round = 0; round < 2; round++) {
        const client = ourClient(address, OPTIONS);
        await expectEcho(client);
        expect(server.sessions).to.have.length(1);
        server.stop();
        server = subscribe(echo);
        expect((await client.closed()).reason).to.equal('peer');
      }
    });

    it('field case 33: a port is free again even if its socket had not opened yet', async () => {
      const transport = udpListen({ host: LOOPBACK, port: await freePort() });
      transport.subscribe().unsubscribe();
      await expectEcho(ourClient(await echoServer(transport).bound(), OPTIONS));
    });
  });
});
