import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { filter, firstValueFrom, ReplaySubject, Subscription, VirtualTimeScheduler } from 'rxjs';
import { webSocketTunnel } from 'rxjs-dtls/websocket';
import { WebSocket } from 'ws';

export const HOST = '127.0.0.1';
export const psk = { identity: 'page', key: new Uint8Array(16).fill(7) };

let resources = new Subscription();

/** Call it in each `describe`. What was kept ends with each test. */
export function useResources() {
  afterEach(() => {
    resources.unsubscribe();
    resources = new Subscription();
  });
}

export function keep(teardown) {
  resources.add(teardown);
  return teardown;
}

export function virtualClock() {
  const scheduler = new VirtualTimeScheduler();
  function advance(time: number) {
    scheduler.maxFrames = scheduler.frame + time;
    scheduler.flush();
    scheduler.frame = scheduler.maxFrames;
  }
  return { scheduler, advance };
}

/** A UDP server that records what it hears, and echoes it unless told not to. */
export async function target({ echo = true } = {}) {
  const socket = createSocket('udp4').bind(0, HOST);
  keep(() => socket.close());
  await once(socket, 'listening');
  const heard = [];
  socket.on('message', (data, { port }) => {
    heard.push({ text: String(data), port });
    if (echo) socket.send(data, port, HOST);
  });
  return { socket, heard, address: { host: HOST, port: socket.address().port } };
}

export async function httpServer(server) {
  keep(() => server.close());
  await once(server.listen(0, HOST), 'listening');
  return server;
}

export async function tunnel(options = {}) {
  const udp = await target();
  const events = new ReplaySubject();
  const site = options.server ? {} : { host: HOST, port: 0 };
  const subscription = keep(webSocketTunnel({ ...site, to: udp.address, ...options }).subscribe(events));
  const { port } = (await firstValueFrom(events)).address;
  const event = (type) => firstValueFrom(events.pipe(filter((one) => one.type === type)));
  return { url: `ws://${HOST}:${port}`, port, udp, event, subscription };
}

/** A bare WebSocket client. */
export function client(url: string, options = {}) {
  const socket = new WebSocket(url, options).on('error', () => undefined);
  keep(() => socket.terminate());
  const opened = new Promise((resolve) => socket.once('open', resolve));
  const closed = new Promise((resolve) => socket.once('close', (code, why) => resolve(`${code} ${why}`)));
  const messages = on(socket, 'message');
  /** Gives the next message, or how the socket was closed instead. */
  async function ask(data: string | Buffer) {
    await opened;
    socket.send(Buffer.from(data));
    return Promise.race([messages.next().then(({ value }) => String(value[0])), closed]);
  }
  return { socket, opened, closed, ask };
}
