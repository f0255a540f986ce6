import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { firstValueFrom, Subject, switchMap, toArray } from 'rxjs';
import { toDuplex } from '../../adapters/stream.js';
import { DtlsError, messages, tlsClient, tlsServer } from '../../index.js';
import { tcpConnect, tcpListen } from '../../transports/tcp.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { PSK } from '../support/world.js';
import { dtlsPair, errorOf, sessionsOf, settled, tlsPair } from './support.js';

const allOf = (session) => firstValueFrom(session.pipe(messages(), toArray()));
const sizesOf = (chunks) => chunks.map(({ length }) => length);
const rejection = (promise) => promise.then(expect.fail, (error) => error);

/** Reads slowly, and gives what it has read, and last the code of the error if there is one. */
async function story(duplex) {
  const read = [];
  try {
    for await (const chunk of duplex) {
      read.push(String(chunk));
      await settled();
    }
  } catch (error) {
    read.push(error.code);
  }
  return read;
}

describe('toDuplex', () => {
  afterEach(tearDown);

  it('refuses an unknown option and a wrong value', () => {
    const { client } = dtlsPair();
    expect(() => toDuplex(client, { allowHalfOpen: true })).to.throw(DtlsError, /allowHalfOpen.*unknown/);
    expect(() => toDuplex(client, { objectMode: 1 })).to.throw(DtlsError, /objectMode.*boolean/);
  });

  describe('as bytes', () => {
    it('cuts a write into messages that each fit a datagram', async () => {
      const { client, server } = dtlsPair();
      const size = client.maxMessageSize;
      const data = randomBytes(2 * size + 7);
      toDuplex(client).end(data);
      const received = await allOf(server);
      expect(sizesOf(received)).to.deep.equal([size, size, 7]);
      expect(Buffer.concat(received)).to.deep.equal(data);
    });

    it('sends nothing for an empty write', async () => {
      const { client, server } = dtlsPair();
      const duplex = toDuplex(client);
      duplex.write('');
      duplex.end('a');
      expect(sizesOf(await allOf(server))).to.deep.equal([1]);
    });

    it('reads on past an empty message', async () => {
      const { client, server } = dtlsPair();
      const read = story(toDuplex(server));
      for (const message of ['a', '', 'b']) client.send(message);
      client.close();
      expect(await read).to.deep.equal(['a', 'b']);
    });

    it('joins messages for a reader that asks for a length', async () => {
      const { client, server } = dtlsPair();
      const duplex = toDuplex(server);
      const read = [];
      duplex.on('readable', () => {
        for (let chunk; (chunk = duplex.read(5));) read.push(String(chunk));
      });
      for (const message of ['ab', 'cd', 'ef', 'gh']) client.send(message);
      client.close();
      await once(duplex, 'end');
      expect(read).to.deep.equal(['abcde', 'fgh']);
    });
  });

  describe('in object mode', () => {
    it('keeps each message whole, be it empty or larger than a datagram', async () => {
      const { client, server } = dtlsPair();
      const sent = [randomBytes(5000), Buffer.alloc(0), 'é'];
      await pipeline(Readable.from(sent), toDuplex(client, { objectMode: true }));
      const read = await toDuplex(server, { objectMode: true }).toArray();
      expect(read).to.deep.equal(sent.map((one) => Buffer.from(one)));
    });

    it('fails on a write that no record holds', async () => {
      const duplex = toDuplex(dtlsPair().client, { objectMode: true }).resume();
      duplex.write(Buffer.alloc(16_385));
      expect((await errorOf(duplex)).code).to.equal('message_too_large');
    });

    it('fails on a write that is neither bytes nor text', async () => {
      const duplex = toDuplex(dtlsPair().client, { objectMode: true });
      duplex.write({ degrees: 21 });
      expect((await errorOf(duplex)).code).to.equal('invalid_option');
    });
  });

  // Datagrams have no pace, so their burst must fit what a session keeps unread.
  for (const [name, pair, size] of [
    ['DTLS', dtlsPair, 100_000],
    ['TLS', tlsPair, 700_000],
  ]) {
    describe(`on ${name}`, () => {
      const chunks = [randomBytes(size), randomBytes(65_536), randomBytes(1)];
      const file = Buffer.concat(chunks);

      it('sends all of a pipeline before it closes', async () => {
        const { client, server } = pair();
        const [read] = await Promise.all([
          buffer(toDuplex(server)),
          pipeline(Readable.from(chunks), toDuplex(client)),
        ]);
        expect(read.equals(file)).to.equal(true);
        expect((await firstValueFrom(server.whenClosed)).reason).to.equal('peer');
      });

      it('echoes all when piped into itself, to a client that stays open after its end', async () => {
        const { client, server } = pair();
        const echo = toDuplex(server);
        const echoed = once(echo.pipe(echo), 'close');
        const back = [];
        let length = 0;
        await pipeline(Readable.from(chunks), toDuplex(client, { closeOnEnd: false }), async (source) => {
          for await (const chunk of source) {
            back.push(chunk);
            if ((length += chunk.length) === file.length) client.close();
          }
        });
        await echoed;
        expect(Buffer.concat(back).equals(file)).to.equal(true);
      });
    });
  }

  it('delivers all of a pipeline over TCP, though the session closes as soon as it has finished', async () => {
    const bound = new Subject();
    const data = randomBytes(3_000_000);
    const listening = tcpListen({ host: LOOPBACK, port: 0, onListening: (address) => bound.next(address) });
    const dialling = bound.pipe(switchMap((address) => tcpConnect(address)));
    sessionsOf(dialling.pipe(tlsClient({ psk: PSK })), (session) =>
      Readable.from([data]).pipe(toDuplex(session)),
    );
    const read = listening.pipe(
      tlsServer({ psk: PSK }),
      switchMap((session) => buffer(toDuplex(session))),
    );
    expect((await firstValueFrom(read)).equals(data)).to.equal(true);
  });

  it('makes the writer wait for a reader that does not read, and loses nothing', async () => {
    const { client, server, ends } = tlsPair();
    const reader = toDuplex(server);
    const writer = toDuplex(client);
    const data = randomBytes(2_000_000);
    writer.end(data);
    await settled();
    expect(ends.server.isPaused).to.equal(true);
    expect(writer.writableLength).to.equal(data.length);
    expect(ends.client.queued).to.be.within(1, 100_000);
    expect(reader.readableLength).to.be.at.most(16_384);
    expect((await buffer(reader)).equals(data)).to.equal(true);
  });

  describe('at a clean close', () => {
    it('reads what came before it was made, though the session is closed already', async () => {
      const { client, server } = dtlsPair();
      for (const message of ['a', 'b', 'c']) client.send(message);
      client.close();
      const duplex = toDuplex(server);
      await settled();
      expect(await story(duplex)).to.deep.equal(['a', 'b', 'c']);
    });

    it('ends and closes with no reader, if nothing is unread', async () => {
      const { client, server } = dtlsPair();
      const duplex = toDuplex(server);
      client.close();
      await once(duplex, 'close');
      expect(duplex).to.include({ readableEnded: true, writableFinished: true });
    });

    it('lets an echo read to the end, and then says that its writes came too late', async () => {
      const { client, server } = dtlsPair();
      for (let count = 0; count < 100; count++) client.send(Buffer.alloc(1000));
      client.close();
      const echo = toDuplex(server);
      let length = 0;
      echo.pipe(echo).on('data', (chunk) => (length += chunk.length));
      expect((await errorOf(echo)).code).to.equal('session_closed');
      expect([length, echo.readableEnded]).to.deep.equal([100_000, true]);
    });

    for (const [reader, read] of [
      ['no reader', () => undefined],
      ['a reader', (duplex) => duplex.resume()],
    ]) {
      it(`fails a pipeline that the peer cuts short, with ${reader}`, async () => {
        const { client, server, ends } = tlsPair();
        server.send('greeting');
        ends.server.pause();
        const duplex = toDuplex(client);
        read(duplex);
        const sending = rejection(pipeline(Readable.from([Buffer.alloc(1_000_000)]), duplex));
        await settled();
        server.close();
        expect((await sending).code).to.equal('session_closed');
      });
    }
  });

  describe('at an abnormal close', () => {
    it('gives a slow reader every message, and then the error of the session', async () => {
      const { client, server, ends } = tlsPair();
      for (const message of ['a', 'b', 'c']) client.send(message);
      ends.client.cut();
      const duplex = toDuplex(server);
      expect(await story(duplex)).to.deep.equal(['a', 'b', 'c', 'truncated']);
      expect(duplex.errored).to.equal((await firstValueFrom(server.whenClosed)).error);
      expect(duplex.readableEnded).to.equal(false);
    });

    it('gives every message first, though a read of a length has made the stream read ahead', async () => {
      const { client, server } = dtlsPair();
      const duplex = toDuplex(server);
      duplex.read(1000);
      const read = story(duplex);
      for (const message of ['a', 'b', 'c']) client.send(message);
      client.abort();
      expect(await read).to.deep.equal(['abc', 'alert_received']);
    });

    it('gives a reader that waits for a length the shorter rest first', async () => {
      const { client, server } = dtlsPair();
      const duplex = toDuplex(server);
      const read = [];
      duplex.on('readable', () => {
        for (let chunk; (chunk = duplex.read(3));) read.push(String(chunk));
      });
      for (const message of ['ab', 'cd']) client.send(message);
      await settled();
      client.abort();
      read.push((await errorOf(duplex)).code);
      expect(read).to.deep.equal(['abc', 'd', 'alert_received']);
    });

    it('does not wait for a pipe whose destination is gone', async () => {
      const { client, server } = dtlsPair();
      const duplex = toDuplex(server);
      await once(duplex.pipe(new PassThrough()).destroy(), 'close');
      client.send('unread');
      client.abort();
      expect((await errorOf(duplex)).code).to.equal('alert_received');
    });

    it('does not wait for a reader if there is none', async () => {
      const { client, server, ends } = tlsPair();
      const duplex = toDuplex(server);
      client.send('unread');
      ends.client.cut();
      expect((await errorOf(duplex)).code).to.equal('truncated');
    });
  });

  it('closes the session when destroyed, and lets its other subscribers hear of it', () => {
    const { client, server } = dtlsPair();
    const duplex = toDuplex(server);
    const heard = [];
    server.subscribe(({ type }) => heard.push(type));
    for (const message of ['a', 'b']) client.send(message);
    expect(heard).to.deep.equal(['message']);
    duplex.destroy();
    expect(heard).to.deep.equal(['message', 'message', 'closed']);
    expect(client.isOpen).to.equal(false);
  });

  it('aborts the session when destroyed with an error, so that the peer does not take a part for the whole', async () => {
    const { client, server } = dtlsPair();
    const cause = new Error('The disk is gone');
    toDuplex(server)
      .on('error', () => undefined)
      .destroy(cause);
    expect((await firstValueFrom(server.whenClosed)).error).to.include({ code: 'aborted', cause });
    expect((await firstValueFrom(client.whenClosed)).error).to.include({ alert: 'internal_error' });
  });

  it('calls back a write that is still waiting when it is destroyed', async () => {
    const { client, ends } = tlsPair();
    ends.server.pause();
    const duplex = toDuplex(client);
    const written = new Promise((resolve) => duplex.write(Buffer.alloc(1_000_000), resolve));
    duplex.destroy();
    expect((await written).code).to.equal('session_closed');
  });
});
