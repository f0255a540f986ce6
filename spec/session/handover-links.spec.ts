import { expect } from 'chai';
import { merge, Subject } from 'rxjs';
import { dtlsClient, dtlsServer } from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';
import { webSocketConnect, webSocketListen } from 'rxjs-dtls/websocket';
import { LiveEndpoint, ourClient } from '../interop/support/ours.js';
import { freePort, LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { PSK } from '../support/world.js';
import { KEY, peekableStore, settled } from './handover-support.js';

describe('a hand-over and the kinds of link', () => {
  let store;
  beforeEach(() => (store = peekableStore()));
  afterEach(tearDown);

  function start(transport, name = undefined) {
    const when = new Subject();
    const server = new LiveEndpoint(transport, dtlsServer, {
      psk: PSK,
      handover: { keys: [KEY], store, when, name },
    });
    async function handOver() {
      when.next();
      await server.until(() => server.completed);
    }
    return Object.assign(server, { handOver });
  }

  async function onWebSocket(name = undefined) {
    let onListening;
    const listening = new Promise((resolve) => (onListening = resolve));
    const server = start(webSocketListen({ host: LOOPBACK, port: 0, onListening }), name);
    const transport = webSocketConnect({ url: `ws://${LOOPBACK}:${(await listening).port}` });
    return { server, dial: (options) => new LiveEndpoint(transport, dtlsClient, options) };
  }

  const udpAt = (port) => udpListen({ host: LOOPBACK, port });

  it("closes a WebSocket's session with close_notify, and says that it is not handed over", async () => {
    const { server, dial } = await onWebSocket();
    const client = await settled(dial({ psk: PSK }));
    await server.handOver();
    expect([(await client.closed()).reason, server.closings[0].reason]).to.deep.equal(['peer', 'local']);
    expect(store.parcels).to.be.empty;
    expect(server.diagnostics).to.deep.include({ type: 'option_unused', option: 'handover' });
  });

  it('imports nothing on a WebSocket, and leaves the queue as it is', async () => {
    const first = start(udpAt(0), 'gateway');
    await settled(ourClient(await first.bound(), { psk: PSK }));
    await first.handOver();
    const { server, dial } = await onWebSocket('gateway');
    await dial({ psk: { ...PSK, identity: 'stranger' } }).failed();
    expect([server.sessions, store.parcels.length]).to.deep.equal([[], 1]);
  });

  it('gives each of two links its own sessions, though the server has a name', async () => {
    const name = 'n'.repeat(100);
    const ports = [await freePort(), await freePort()];
    const first = start(merge(...ports.map(udpAt)), name);
    await first.until(() => first.links.length === 2);
    const clients = ports.map((port) => ourClient({ host: LOOPBACK, port }, { psk: PSK }));
    await Promise.all(clients.map(settled));
    await first.handOver();
    const second = start(merge(...ports.toReversed().map(udpAt)), name);
    await second.until(() => second.sessions.length === 2);
    for (const session of second.sessions) session.send('command');
    await Promise.all(clients.map((client) => client.receives('command')));
  });

  describe('on a UDP link that the server dialled', () => {
    let client, port, localPort;
    const dialling = (port, localPort) =>
      udpConnect({ host: LOOPBACK, port, localHost: LOOPBACK, localPort });

    beforeEach(async () => {
      [port, localPort] = [await freePort(), await freePort()];
      const first = start(dialling(port, localPort));
      await first.bound();
      client = await settled(new LiveEndpoint(dialling(localPort, port), dtlsClient, { psk: PSK }));
      await first.handOver();
    });

    it('goes on with the same peer', async () => {
      (await start(dialling(port, localPort)).established()).send('command');
      await client.receives('command');
    });

    it('does not give the session to another', async () => {
      const second = start(dialling(await freePort(), localPort));
      expect((await second.failed()).message).to.contain('not with the peer of this link');
    });
  });
});
