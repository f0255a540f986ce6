import { expect } from 'chai';
import { build } from 'esbuild';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { filter, firstValueFrom, lastValueFrom, mergeMap, ReplaySubject, retry, Subject, tap } from 'rxjs';
import { dtlsClient, dtlsServer, messages, sendTo } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { webSocketConnect, webSocketListen } from 'rxjs-dtls/websocket';
import { WebSocketServer } from 'ws';
import { issue } from '../support/pki.js';
import {
  client,
  HOST,
  httpServer,
  keep,
  psk,
  tunnel,
  useResources,
  virtualClock,
} from './websocket-support.js';

async function failureOf(transport) {
  const error = await lastValueFrom(transport).catch((caught) => caught);
  expect(error.code).to.equal('transport_failed');
  return error.message;
}

function first(source) {
  const values = new ReplaySubject();
  keep(source.subscribe(values));
  return firstValueFrom(values);
}

function echoServer(transport) {
  const sessions = new ReplaySubject();
  const echo = (session) => session.pipe(messages(), sendTo(session));
  const subscription = keep(transport.pipe(dtlsServer({ psk }), tap(sessions), mergeMap(echo)).subscribe());
  return { session: () => firstValueFrom(sessions), subscription };
}

async function device() {
  const bound = new ReplaySubject();
  const server = echoServer(udpListen({ host: HOST, port: 0 }).pipe(tap(({ local }) => bound.next(local))));
  return { ...server, to: await firstValueFrom(bound) };
}

async function listener(options = {}) {
  const bound = new ReplaySubject();
  const onListening = (address) => bound.next(address);
  const server = echoServer(webSocketListen({ host: HOST, port: 0, onListening, ...options }));
  return { ...server, ...(await firstValueFrom(bound)) };
}

async function expectEcho(session) {
  session.send('hello');
  expect(Buffer.from(await firstValueFrom(session.pipe(messages()))).toString()).to.equal('hello');
}

async function bareServer(onConnection) {
  const server = await httpServer(createServer());
  new WebSocketServer({ server }).on('connection', (socket) => {
    keep(() => socket.terminate());
    onConnection(socket);
  });
  return `ws://${HOST}:${server.address().port}`;
}

describe('DTLS over a WebSocket', () => {
  useResources();
  const dial = (url, options = {}) => webSocketConnect({ url, ...options }).pipe(dtlsClient({ psk }));

  it('carries messages, heartbeats and close_notify through a tunnel', async () => {
    const { to, session: far } = await device();
    const sessions = new Subject();
    const subscription = keep(dial((await tunnel({ to })).url).subscribe(sessions));
    const session = await firstValueFrom(sessions);
    await expectEcho(session);
    expect(await firstValueFrom(session.ping())).to.be.within(0, 5000);
    subscription.unsubscribe();
    expect((await firstValueFrom((await far()).whenClosed)).reason).to.equal('peer');
  });

  it('declines path MTU discovery', async () => {
    const { url } = await tunnel({ to: (await device()).to });
    const events = webSocketConnect({ url }).pipe(
      tap(({ traits }) => expect(traits).to.eql({ reliable: false, framing: 'messages' })),
      dtlsClient({ psk, pathMtu: true }),
      mergeMap((session) => session),
    );
    expect(await first(events.pipe(filter(({ type }) => type === 'mtu')))).to.include({
      state: 'unavailable',
    });
  });

  it('ends with the reason when the tunnel stops, and recovers with retry', async () => {
    const { to } = await device();
    const { url, port, subscription } = await tunnel({ to });
    const sessions = new Subject();
    keep(
      dial(url)
        .pipe(retry({ delay: () => tunnel({ to, port }) }))
        .subscribe(sessions),
    );
    const closed = firstValueFrom((await firstValueFrom(sessions)).whenClosed);
    const next = firstValueFrom(sessions);
    subscription.unsubscribe();
    expect((await closed).error.message).to.include('status 1001: "The server is shutting down"');
    await expectEcho(await next);
  });

  it('serves clients directly, outlives a bad one, and sends close_notify on unsubscription', async () => {
    const refusals = [];
    const { port, subscription } = await listener({ onRefused: ({ code }) => refusals.push(code) });
    const url = `ws://${HOST}:${port}`;
    const session = await first(dial(url));
    const bad = client(url);
    await bad.opened;
    bad.socket.send('text');
    await Promise.all([bad.closed, client(url, { origin: 'https://other.test' }).closed]);
    expect(refusals).to.eql([1008]);
    await expectEcho(session);
    subscription.unsubscribe();
    expect((await firstValueFrom(session.whenClosed)).reason).to.equal('peer');
  });

  it('works over wss://, with a server that the client trusts', async () => {
    const { cert, key } = await issue(undefined);
    const { to } = await device();
    for (const { port } of [await listener({ cert, key }), await tunnel({ cert, key, to })]) {
      const url = `wss://${HOST}:${port}`;
      await expectEcho(await first(dial(url, { ca: cert })));
      expect(await failureOf(dial(url))).to.match(/Cannot reach wss:.*certificate/);
    }
  });

  it('holds a wss:// certificate to the host of the URL and sends that as the server name', async () => {
    const { cert, key } = await issue(undefined, { names: ['localhost'] });
    const sent = [];
    const authorize = ({ socket }) => sent.push(socket.servername) > 0;
    const { port } = await listener({ cert, key, authorize });
    await expectEcho(await first(dial(`wss://localhost:${port}`, { ca: cert })));
    expect(await failureOf(dial(`wss://${HOST}:${port}`, { ca: cert }))).to.include('altnames');
    expect(sent).to.eql(['localhost']);
  });

  it("gives an accepted link its client's address", async () => {
    const server = await httpServer(createServer());
    const link = first(webSocketListen({ server }));
    client(`ws://${HOST}:${server.address().port}`);
    const [{ remotePort }] = await once(server, 'connection');
    expect((await link).remote).to.eql({ host: HOST, port: remotePort });
  });

  for (const callback of ['onListening', 'onRefused']) {
    it(`errors with what ${callback} throws`, async () => {
      const [server, error] = [await httpServer(createServer()), new Error('mine')];
      const ended = lastValueFrom(
        webSocketListen({
          server,
          [callback]: () => {
            throw error;
          },
        }),
      );
      client(`ws://${HOST}:${server.address().port}/elsewhere`);
      expect(await ended.catch((caught) => caught)).to.equal(error);
    });
  }

  it('errors if its port is taken', async () => {
    const { port } = await tunnel();
    expect(await failureOf(webSocketListen({ host: HOST, port }))).to.include('EADDRINUSE');
  });
});

describe('webSocketConnect', () => {
  useResources();

  it('sends its headers, and tells of a refusal without the query', async () => {
    const { url, event } = await tunnel({ authorize: ({ headers }) => headers.authorization === 'yes' });
    expect(await failureOf(webSocketConnect({ url: `${url}/?token=secret` }))).to.equal(
      `The WebSocket to ${url} closed with status 1008: "Not authorized".`,
    );
    await first(webSocketConnect({ url, headers: { authorization: 'yes' } }));
    await event('opened');
  });

  it('errors on a lost connection, and on a text frame', async () => {
    const lost = await bareServer((socket) => socket.terminate());
    expect(await failureOf(webSocketConnect({ url: lost }))).to.include('1006: the connection was lost');
    const chatty = await bareServer((socket) => socket.send('hello'));
    expect(await failureOf(webSocketConnect({ url: chatty }))).to.include('text frame');
  });

  it('gives up on a server that does not answer', async () => {
    const { scheduler, advance } = virtualClock();
    const server = await httpServer(createServer());
    const failure = failureOf(webSocketConnect({ url: `ws://${HOST}:${server.address().port}`, scheduler }));
    const [, socket] = await once(server, 'upgrade');
    keep(() => socket.destroy());
    advance(15_000);
    expect(await failure).to.include('no answer in 15000 ms');
  });

  it('drops datagrams, and says so, while its send buffer is full', async () => {
    const url = await bareServer((socket) => socket.pause());
    const link = await first(webSocketConnect({ url }));
    const faults = [];
    link.faults.subscribe(({ message }) => faults.push(message));
    for (let i = 0; i < 2000 && faults.length === 0; i++) link.send(new Uint8Array(60_000), link.remote);
    expect(faults).to.eql(['The send queue is full']);
  });

  it('sets no timer for a connectTimeout of Infinity', async () => {
    const { scheduler } = virtualClock();
    const { url } = await tunnel();
    const link = first(webSocketConnect({ url, scheduler, connectTimeout: Infinity, unsentBytes: Infinity }));
    expect(scheduler.actions).to.eql([]);
    await link;
  });

  it('throws for a wrong option', () => {
    for (const url of ['http://localhost', 'localhost', undefined]) {
      expect(() => webSocketConnect({ url })).to.throw('Option "url"');
    }
    for (const name of ['connectTimeout', 'unsentBytes', 'scheduler']) {
      expect(() => webSocketConnect({ url: 'ws://localhost', [name]: 0 })).to.throw(`Option "${name}" must`);
    }
    expect(() => webSocketConnect({ url: 'wss://localhost', ca: 'ca.pem' })).to.throw('Option "ca"');
    expect(() => webSocketConnect({ url: 'ws://localhost', headers: { a: '\n' } })).to.throw('"headers"');
  });

  it('bundles for a browser with nothing from Node', async () => {
    const { metafile } = await build({
      stdin: {
        contents: "export * from 'rxjs-dtls/websocket'",
        resolveDir: fileURLToPath(new URL('.', import.meta.url)),
      },
      conditions: ['rxjs-dtls-source'],
      external: ['rxjs', 'ws', 'node:*'],
      format: 'esm',
      bundle: true,
      metafile: true,
      write: false,
    });
    const [{ exports, imports }] = Object.values(metafile.outputs);
    expect(exports).to.eql(['webSocketConnect']);
    expect([...new Set(imports.map(({ path }) => path))]).to.eql(['rxjs']);
  });
});
