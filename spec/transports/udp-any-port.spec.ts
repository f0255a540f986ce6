import { expect } from 'chai';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { firstValueFrom, map, merge, mergeMap, ReplaySubject, Subscription } from 'rxjs';
import { dtlsClient, dtlsServer, messages, sendTo } from '../../index.js';
import { udpConnect, udpListen } from '../../transports/udp.js';
import { PSK } from '../support/world.js';

describe('udpConnect with anyPort', () => {
  let resources;
  beforeEach(() => (resources = new Subscription()));
  afterEach(() => resources.unsubscribe());

  function first(source) {
    const values = new ReplaySubject();
    resources.add(source.subscribe(values));
    return firstValueFrom(values);
  }

  async function socketAt(host) {
    const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4').bind(0, host);
    resources.add(() => socket.close());
    await once(socket, 'listening');
    return socket;
  }

  const sendFrom = (socket, text, { host, port }) =>
    new Promise((sent) => socket.send(text, port, host, sent));

  it('holds a session with a server that answers from another port', async () => {
    const [front, back] = [
      await first(udpListen({ host: '127.0.0.1', port: 0 })),
      await first(udpListen({ host: '127.0.0.1', port: 0 })),
    ];
    const sessions = merge([{ ...front, send: back.send }]).pipe(dtlsServer({ psk: PSK }));
    resources.add(
      sessions.pipe(mergeMap((session) => session.pipe(messages(), sendTo(session)))).subscribe(),
    );
    const session = await first(udpConnect({ ...front.local, anyPort: true }).pipe(dtlsClient({ psk: PSK })));
    session.send('hello');
    expect(await first(session.pipe(messages('utf8')))).to.equal('hello');
  });

  for (const [anyPort, expected] of [
    [true, 'another port'],
    [undefined, 'the dialled port'],
  ]) {
    it(`hears ${expected} first if it is ${anyPort}, never another host, and sends only to the dialled port`, async () => {
      const [dialled, sibling, stranger] = await Promise.all(
        ['127.0.0.1', '127.0.0.1', '127.0.0.2'].map(socketAt),
      );
      const link = await first(udpConnect({ host: '127.0.0.1', port: dialled.address().port, anyPort }));
      const heard = first(link.datagrams.pipe(map(({ data }) => String(data))));
      await sendFrom(stranger, 'another host', link.local);
      await sendFrom(sibling, 'another port', link.local);
      await sendFrom(dialled, 'the dialled port', link.local);
      expect(await heard).to.equal(expected);
      link.send(Buffer.from('next'), link.remote);
      expect(String((await once(dialled, 'message'))[0])).to.equal('next');
    });
  }

  it('knows an IPv6 host in any spelling', async () => {
    const [dialled, sibling] = await Promise.all(['::1', '::1'].map(socketAt));
    const link = await first(udpConnect({ host: '0:0::01', port: dialled.address().port, anyPort: true }));
    const heard = first(link.datagrams);
    await sendFrom(sibling, 'another port', link.local);
    expect((await heard).from).to.equal(link.remote);
  });

  it('must be a boolean', () => {
    expect(() => udpConnect({ host: '127.0.0.1', port: 1, anyPort: 'yes' })).to.throw(/"anyPort"/);
  });
});
