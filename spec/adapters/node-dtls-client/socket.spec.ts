import { Socket as DgramSocket } from 'node:dgram';
import { EventEmitter, once } from 'node:events';
import { expect } from 'chai';
import sinon from 'sinon';
import { DtlsError } from '../../../index.js';
import { ourServer } from '../../interop/support/ours.js';
import { boundSocket, freePort, LOOPBACK } from '../../interop/support/sockets.js';
import { onTeardown, tearDown } from '../../interop/support/teardown.js';
import { connectAndClose, namesOf, optionsFor, original, ours, PSK, trace } from './support.js';

const [WARNING, FATAL] = [1, 2];
const [CLOSE_NOTIFY, BAD_RECORD_MAC] = [0, 20];

async function connected() {
  const server = ourServer({ psk: PSK });
  const socket = ours.createSocket(optionsFor(await server.bound()));
  onTeardown(() => socket.close());
  const [session] = await Promise.all([server.established(), once(socket, 'connected')]);
  return { server, session, socket };
}

const sent = (socket, data) => new Promise((resolve) => socket.send(data, (...outcome) => resolve(outcome)));

/** A server that answers each datagram with an alert (RFC 5246 §7.2). Gives its address. */
async function alerting(level, description) {
  const server = await boundSocket();
  const record = Buffer.from([21, 0xfe, 0xfd, ...Array(8).fill(0), 0, 2, level, description]);
  return server.on('message', (_, client) => server.send(record, client.port, client.address)).address();
}

/** A way to the server on which the answers come from a socket on `host`, and so from another port. */
async function answeredFrom(host) {
  const server = await ourServer({ psk: PSK }).bound();
  const [front, back, other] = await Promise.all([boundSocket(), boundSocket(), boundSocket(host)]);
  front.on('message', (data) => back.send(data, server.port, server.host));
  front.once('message', (_, client) => back.on('message', (data) => other.send(data, client.port, LOOPBACK)));
  return front.address();
}

describe('a socket of rxjs-dtls/node-dtls-client', () => {
  afterEach(async () => {
    sinon.restore();
    await tearDown();
  });

  it('is a dtls.Socket and an EventEmitter, from a dtls that has what the original has', async () => {
    const { socket } = await connected();
    expect(socket).to.be.instanceOf(ours.Socket).and.instanceOf(EventEmitter);
    expect(ours).to.have.keys(Object.keys(original));
  });

  describe('send', () => {
    it('takes any bytes or text, which the program may change at once', async () => {
      const { server, socket } = await connected();
      const frame = Buffer.from('frame 1');
      socket.send(frame);
      socket.send(frame.fill('2', 6));
      socket.send(Uint8Array.of(0x33));
      socket.send('größe');
      await server.receives('größe');
      expect(server.received).to.deep.equal(['frame 1', 'frame 2', '3', 'größe']);
    });

    it('throws for a message that no record holds, and goes on', async () => {
      const { socket } = await connected();
      const callback = sinon.spy();
      expect(() => socket.send(Buffer.alloc(16_385), callback))
        .to.throw(DtlsError)
        .with.property('code', 'message_too_large');
      socket.send(Buffer.alloc(1));
      expect(await sent(socket, Buffer.alloc(16_384))).to.deep.equal([null, 16_384 + 37]);
      expect(callback.called).to.equal(false);
    });

    it("gives the system's error to the callback of that message alone", async () => {
      const { socket } = await connected();
      const unreachable = new Error('send ENETUNREACH');
      const send = sinon.stub(DgramSocket.prototype, 'send').callThrough();
      send.onSecondCall().yieldsAsync(unreachable);
      const outcomes = await Promise.all(['a', 'bb', 'ccc'].map((text) => sent(socket, text)));
      expect(outcomes).to.deep.equal([
        [null, 38],
        [unreachable, undefined],
        [null, 40],
      ]);
    });

    // Both happen only after millions of messages, so a stub stands in for the session's worn key.
    it('calls back with 0 bytes for a message that the session holds back', async () => {
      const { session, socket } = await connected();
      sinon.stub(Object.getPrototypeOf(session), 'send');
      expect(await sent(socket, 'held')).to.deep.equal([null, 0]);
    });

    it('does not throw for the message on which the session ends', async () => {
      const { session, socket } = await connected();
      const send = sinon.stub(Object.getPrototypeOf(session), 'send').callsFake(function (data) {
        this.abort();
        send.wrappedMethod.call(this, data);
      });
      const [[unsent], [error]] = await Promise.all([sent(socket, 'last'), once(socket, 'error')]);
      expect([unsent.code, error.code]).to.deep.equal(['session_closed', 'aborted']);
    });

    it('refuses a message while 4 MiB wait for the system', async () => {
      const { server, socket } = await connected();
      const queued = sinon.stub(DgramSocket.prototype, 'getSendQueueSize').returns(4 * 1024 * 1024 + 1);
      expect((await sent(socket, 'refused'))[0]).to.have.property('code', 'send_queue_full');
      queued.restore();
      socket.send('taken');
      await server.receives('taken');
      expect(server.received).to.deep.equal(['taken']);
    });

    it('gives an error to the callback while the socket is closing, and says why it throws before and after', async () => {
      const socket = ours.createSocket(optionsFor(await ourServer({ psk: PSK }).bound()));
      expect(() => socket.send('early')).to.throw(DtlsError, 'handshake is not finished');
      await once(socket, 'connected');
      socket.close();
      const [[error]] = await Promise.all([sent(socket, 'late'), once(socket, 'close')]);
      expect(error).to.have.property('code', 'session_closed');
      expect(() => socket.send('later')).to.throw(DtlsError, 'The socket is closed');
    });
  });

  describe('close', () => {
    for (const event of ['connected', 'message']) {
      it(`from a listener of ${event} lets the last message and close_notify leave first`, async () => {
        const server = ourServer({ psk: PSK });
        const log = await trace(ours, optionsFor(await server.bound()), async (socket, note) => {
          socket.once(event, () => {
            socket.send('bye', note('sent'));
            socket.close();
          });
          if (event === 'connected') return;
          const session = await server.established();
          for (const text of ['one', 'two']) session.send(text);
        });
        expect(await server.closed()).to.include({ reason: 'peer' });
        expect(server.received).to.deep.equal(['bye']);
        expect(namesOf(log).slice(-2)).to.deep.equal(['sent', 'close']);
        expect(log.flat()).not.to.include('Buffer two');
      });
    }

    it('may be called at once, twice and after the end, and calls each callback', async () => {
      const log = await trace(ours, optionsFor((await boundSocket()).address()), (socket, note) => {
        socket.close(note('first'));
        socket.close(note('second'));
        socket.on('close', () => socket.close(note('late')));
      });
      expect(namesOf(log)).to.deep.equal(['close', 'first', 'second', 'late']);
    });

    it('may be called after an error, and brings no event', async () => {
      const options = optionsFor(await alerting(FATAL, BAD_RECORD_MAC));
      const log = await trace(ours, options, (socket, note) =>
        socket.on('error', () => socket.close(note('callback'))),
      );
      expect(log).to.deep.equal([['error', 'Error: received fatal alert: bad_record_mac'], ['callback']]);
    });
  });

  describe('error', () => {
    for (const [name, code] of Object.entries({
      bad_record_mac: BAD_RECORD_MAC,
      unknown_psk_identity: 115,
    })) {
      it(`has the original's words for ${name}, which node-coap-client matches, and a cause that explains`, async () => {
        const options = optionsFor(await alerting(FATAL, code));
        const [[theirs], [error]] = await Promise.all(
          [original, ours].map((dtls) => once(dtls.createSocket(options), 'error')),
        );
        expect(error.message).to.equal(theirs.message).and.include(name);
        expect(error.cause).to.be.instanceOf(DtlsError).and.include({ code: 'alert_received', alert: name });
      });
    }

    it('comes for a fatal alert in the session', async () => {
      const { session, socket } = await connected();
      session.abort();
      expect((await once(socket, 'error'))[0].message).to.equal('received fatal alert: internal_error');
    });

    it('comes for close_notify in the handshake', async () => {
      expect(await trace(ours, optionsFor(await alerting(WARNING, CLOSE_NOTIFY)))).to.deep.equal([
        ['error', 'DtlsError: The peer sent the alert close_notify in place of its server_hello.'],
      ]);
    });

    it('finds listenPort free for the next try', async () => {
      const options = optionsFor(await ourServer({ psk: PSK }).bound(), { listenPort: await freePort() });
      const failing = ours.createSocket({ ...options, port: (await alerting(FATAL, BAD_RECORD_MAC)).port });
      const log = await new Promise((resolve) =>
        failing.on('error', () => resolve(trace(ours, options, connectAndClose))),
      );
      expect(log).to.deep.equal([['connected'], ['close']]);
    });
  });

  describe('takes answers', () => {
    it("from any port of the server's address", async () => {
      const log = await trace(ours, optionsFor(await answeredFrom(LOOPBACK)), connectAndClose);
      expect(log).to.deep.equal([['connected'], ['close']]);
    });

    it('from no other address, and names that in the cause of the timeout', async () => {
      const way = await answeredFrom('127.0.0.2');
      const clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
      const socket = ours.createSocket(optionsFor(way));
      await new Promise((arrived) => {
        sinon.stub(DgramSocket.prototype, 'emit').callsFake(function (event, ...values) {
          if (event === 'message' && values[1].address === '127.0.0.2') arrived();
          return EventEmitter.prototype.emit.call(this, event, ...values);
        });
      });
      clock.runAll();
      const [error] = await once(socket, 'error');
      expect(error.cause.message).to.include('A datagram from 127.0.0.2 was ignored');
    });
  });
});
