import { expect } from 'chai';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { EMPTY, firstValueFrom, NEVER, of, Subject, throwError } from 'rxjs';
import { webSocketTunnel } from 'rxjs-dtls/websocket';
import { WebSocketServer } from 'ws';
import { issue } from '../support/pki.js';
import {
  client,
  HOST,
  httpServer,
  keep,
  target,
  tunnel,
  useResources,
  virtualClock,
} from './websocket-support.js';

const foreign = (origin) => `1008 The origin ${origin} is not in allowOrigins`;
const NO_PATH = '1008 Nothing is served at this path';
const DENIED = '1008 Not authorized';
const HOOK_FAILED = '1011 Authorization failed or took too long';

describe('whom a tunnel admits', () => {
  useResources();

  for (const [origin, host, allowOrigins, outcome] of [
    [undefined, 'relay.test', undefined, 'hi'],
    ['http://127.0.0.1:81', '127.0.0.1:81', undefined, 'hi'],
    ['http://[::1]:81', '[::1]:81', undefined, 'hi'],
    ['http://localhost', 'localhost', ['https://app.test'], 'hi'],
    ['https://app.test', 'localhost', ['https://APP.test:443/'], 'hi'],
    ['https://other.test', 'localhost', ['*'], 'hi'],
    ['https://other.test', 'localhost', ['https://app.test'], foreign('https://other.test')],
    ['http://localhost:82', 'localhost:81', undefined, foreign('http://localhost:82')],
    ['https://localhost', 'localhost', undefined, foreign('https://localhost')],
    ['null', 'localhost', undefined, foreign('null')],
    ['http://rebound.test', 'rebound.test', undefined, foreign('http://rebound.test')],
  ]) {
    it(`${outcome === 'hi' ? 'admits' : 'refuses'} origin ${origin} at ${host}, given ${allowOrigins}`, async () => {
      const { url } = await tunnel({ allowOrigins });
      expect(await client(url, { origin, headers: { host } }).ask('hi')).to.equal(outcome);
    });
  }

  it('names a refused origin, escaped, and cut to fit a close frame', async () => {
    const { url, event } = await tunnel();
    const { closed } = client(url, { origin: 'http://[::1]:81/"a b"\t\x9b%' });
    const expected = foreign('http://[::1]:81/%22a%20b%22%09%9b%25');
    expect(await closed).to.equal(expected);
    const { code, reason, address } = await event('refused');
    expect([`${code} ${reason}`, address.host]).to.eql([expected, HOST]);
    for (const origin of ['a'.repeat(89), '\xff'.repeat(2000)]) {
      expect(await client(url, { origin }).closed)
        .to.match(/^1008 The origin [\w%]+\.\.\. is not in allowOrigins$/)
        .and.have.length.at.most('1008 '.length + 123);
    }
  });

  it('takes a host name for its own origin under TLS', async () => {
    const { cert, key } = await issue(undefined);
    const { port } = await tunnel({ server: await httpServer(createSecureServer({ cert, key })) });
    const from = (origin) =>
      client(`wss://${HOST}:${port}`, { ca: cert, origin, headers: { host: 'relay.test' } });
    expect(await from('https://relay.test').ask('hi')).to.equal('hi');
    expect(await from('http://relay.test').ask('hi')).to.equal(foreign('http://relay.test'));
  });

  for (const [how, authorize, outcome] of [
    ['true', ({ url }) => url === '/?token=1', 'hi'],
    ['a promise of true', async () => true, 'hi'],
    ['an Observable of true', () => of(true), 'hi'],
    ['false', () => false, DENIED],
    ['something truthy', () => [true], DENIED],
    ['a throw', () => expect.fail('secret'), HOOK_FAILED],
    ['a rejection', () => Promise.reject(new Error('secret')), HOOK_FAILED],
    ['an error', () => throwError(() => new Error('secret')), HOOK_FAILED],
    ['no value', () => EMPTY, HOOK_FAILED],
  ]) {
    it(`answers "${outcome}" when the hook gives ${how}`, async () => {
      const { url, udp } = await tunnel({ authorize });
      expect(await client(`${url}/?token=1`).ask('hi')).to.equal(outcome);
      expect(udp.heard).to.have.length(outcome === 'hi' ? 1 : 0);
    });
  }

  async function waiting(options, answer = NEVER) {
    const { scheduler, advance } = virtualClock();
    const asked = new Subject();
    const relay = await tunnel({
      ...options,
      scheduler,
      authorize: (request) => (asked.next(request), answer),
    });
    async function enqueue() {
      const one = client(relay.url);
      return { ...one, request: await firstValueFrom(asked) };
    }
    return { ...relay, advance, enqueue };
  }

  it('bounds the upgrades that wait, and refuses one whose hook hangs', async () => {
    const { url, advance, enqueue } = await waiting({ limits: { pending: 1 } });
    const first = await enqueue();
    advance(9999);
    expect(await client(url).closed).to.equal('1013 Too many clients are waiting for authorization');
    advance(1);
    expect(await first.closed).to.equal(HOOK_FAILED);
    await enqueue();
  });

  it('holds the limit on clients when several are authorised at once', async () => {
    const answer = new Subject();
    const { enqueue } = await waiting({ maxConnections: 1 }, answer);
    const clients = [await enqueue(), await enqueue()];
    answer.next(true);
    expect(await Promise.all(clients.map(({ ask }) => ask('hi')))).to.eql(['hi', '1013 Too many clients']);
  });

  it('closes a waiting client and leaves its hook on unsubscription', async () => {
    const answer = new Subject();
    const { enqueue, subscription } = await waiting({}, answer);
    const { closed } = await enqueue();
    subscription.unsubscribe();
    expect(await closed).to.equal('1001 The server is shutting down');
    expect(answer.observed).to.equal(false);
  });

  it('falls back to an HTTP error while too many refused clients linger', async () => {
    const { url } = await tunnel({ authorize: () => false, scheduler: virtualClock().scheduler });
    const lingering = Array.from({ length: 256 }, () => client(url));
    for (const { socket } of lingering) socket.once('open', () => socket.pause());
    await Promise.all(lingering.map(({ opened }) => opened));
    const [error] = await once(client(url).socket, 'error');
    expect(error.message).to.include('503');
  });

  it('relays only to the names on its list', async () => {
    const [lamp, door] = [await target(), await target()];
    const { url } = await tunnel({ path: '/dtls', to: { lamp: lamp.address, host: door.address } });
    await client(`${url}/dtls/lamp?port=${door.address.port}`).ask('on');
    await client(`${url}/dtls/host`).ask('open');
    for (const path of ['/dtls', '/lamp', '/dtls/constructor', `/dtls/${HOST}:${door.address.port}`]) {
      expect(await client(url + path).ask('no')).to.equal(NO_PATH);
    }
    expect([lamp, door].map(({ heard }) => heard.map(({ text }) => text))).to.eql([['on'], ['open']]);
  });

  it("leaves other paths to the server's other listeners, and detaches", async () => {
    const server = await httpServer(createServer());
    const { url, subscription } = await tunnel({ server, path: '/dtls' });
    const chat = new WebSocketServer({ noServer: true });
    server.on('upgrade', (request, socket, head) => {
      if (request.url === '/chat') chat.handleUpgrade(request, socket, head, (one) => one.send('chat'));
    });
    expect(await client(`${url}/dtls`).ask('hi')).to.equal('hi');
    expect(await client(`${url}/chat`).ask('hi')).to.equal('chat');
    subscription.unsubscribe();
    expect([server.listenerCount('upgrade'), server.listening]).to.eql([1, true]);
  });

  it('shares a server with another tunnel, and refuses a path that neither serves', async () => {
    const server = await httpServer(createServer());
    const { url } = await tunnel({ server, path: '/a' });
    await tunnel({ server, path: '/b' });
    const answers = ['/a', '/b', '/c'].map((path) => client(url + path).ask('hi'));
    expect(await Promise.all(answers)).to.eql(['hi', 'hi', NO_PATH]);
  });

  it('leaves a path under its list to the endpoint that serves it', async () => {
    const server = await httpServer(createServer());
    const { url } = await tunnel({ server, path: '/dtls', to: { lamp: (await target()).address } });
    await tunnel({ server, path: '/dtls/direct' });
    const answers = ['/dtls/direct', '/dtls/door'].map((path) => client(url + path).ask('hi'));
    expect(await Promise.all(answers)).to.eql(['hi', NO_PATH]);
  });

  it('gives a client to the first of two tunnels on one path', async () => {
    const server = await httpServer(createServer());
    const { url, udp } = await tunnel({ server, authorize: async () => true });
    await tunnel({ server });
    expect(await client(url).ask('hi')).to.equal('hi');
    expect(udp.heard).to.have.length(1);
  });

  it('leaves alone a client that another listener has upgraded', async () => {
    const server = await httpServer(createServer());
    new WebSocketServer({ server }).on('connection', (one) => one.on('message', () => one.send('chat')));
    const { url } = await tunnel({ server });
    expect(await client(url).ask('hi')).to.equal('chat');
    expect(await client(url, { origin: 'https://other.test' }).ask('hi')).to.equal('chat');
  });

  it('outlives requests that are no WebSocket handshake', async () => {
    const { url, port } = await tunnel({ maxConnections: 1 });
    for (const [headers, status] of [
      ['', '426'],
      ['Connection: Upgrade\r\nUpgrade: websocket\r\n', '400'],
    ]) {
      const socket = connect(port, HOST);
      keep(() => socket.destroy());
      socket.write(`GET / HTTP/1.1\r\nHost: x\r\n${headers}\r\n`);
      expect(String(await once(socket, 'data'))).to.include(`HTTP/1.1 ${status}`);
    }
    expect(await client(url).ask('hi')).to.equal('hi');
  });

  for (const [start, status] of [
    ['GET /dtls HTTP/1.0\r\nHost: x', 400],
    ['GET /dtls HTTP/1.1', 400],
    ['GET http://x/dtls?a=/b HTTP/1.1\r\nHost: x', 101],
  ]) {
    it(`answers ${status} to ${JSON.stringify(start)}`, async () => {
      const { port, event } = await tunnel({ path: '/dtls' });
      const socket = connect(port, HOST);
      keep(() => socket.destroy());
      socket.write(`${start}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n`);
      socket.write(`Sec-WebSocket-Key: ${Buffer.alloc(16).toString('base64')}\r\n\r\n`);
      expect(String(await once(socket, 'data'))).to.include(`HTTP/1.1 ${status}`);
      if (status !== 101) return;
      expect(await Promise.race([event('opened'), event('refused')])).to.include({ type: 'opened' });
    });
  }

  it('throws for a port beside a server', () => {
    const options = { server: createServer(), port: 0, to: { host: HOST, port: 1 } };
    expect(() => webSocketTunnel(options)).to.throw('Option "port" does not go with "server"');
  });

  for (const [options, name] of [
    [{ to: undefined }, 'to'],
    [{ to: {} }, 'to.host'],
    [{ to: { host: HOST, port: 0 } }, 'to.port'],
    [{ to: { 'a/b': { host: HOST, port: 1 } } }, 'to'],
    [{ allowOrigins: ['app.test'] }, 'allowOrigins'],
    [{ allowOrigins: ['https://app.test/page'] }, 'allowOrigins'],
    [{ allowOrigins: ['https://*.app.test'] }, 'allowOrigins'],
    [{ limits: { client: 1 } }, 'limits.client'],
    [{ limits: { frameSize: 65_508 } }, 'limits.frameSize'],
    [{ maxConnections: 0 }, 'maxConnections'],
    [{ inactivityTimeout: 0 }, 'inactivityTimeout'],
    [{ scheduler: {} }, 'scheduler'],
    [{ host: '' }, 'host'],
    [{ authorise: true }, 'authorise'],
    [{ path: 'dtls' }, 'path'],
    [{ cert: 'relay.pem' }, 'cert'],
  ]) {
    it(`throws for ${JSON.stringify(options)}`, () => {
      const make = () => webSocketTunnel({ port: 0, to: { host: HOST, port: 1 }, ...options });
      expect(make).to.throw(`Option "${name}"`);
    });
  }
});
