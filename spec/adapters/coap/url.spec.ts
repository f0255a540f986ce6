import { expect } from 'chai';
import { coapObserve, coapRequest } from '../../../adapters/coap.js';
import { readUrl } from '../../../adapters/coap/url/read-url.js';
import { DtlsError, dtlsServer } from '../../../index.js';
import { udpListen } from '../../../transports/udp.js';
import { LiveEndpoint } from '../../interop/support/ours.js';
import { LOOPBACK } from '../../interop/support/sockets.js';
import { tearDown } from '../../interop/support/teardown.js';
import { watch } from '../../interop/support/watch.js';
import { Clock, PSK as psk } from '../../support/world.js';
import { rawPeer } from './support.js';

const WRONG = { ...psk, key: new Uint8Array(16).fill(9) };

/** A server whose every message the test writes. `next` waits for a message on the latest session. */
async function listen(options = { psk }, port = 0) {
  // Each `send` of a peer takes what has come, so one listens and another speaks.
  let listener, speaker;
  let taken = 0;
  const transport = udpListen({ host: LOOPBACK, port });
  const server = new LiveEndpoint(transport, dtlsServer, options, (session) => {
    [listener, speaker] = [rawPeer(session), rawPeer(session)];
  });
  const address = await server.bound();
  async function next() {
    await server.emits('message', ++taken);
    return (await listener.take())[0];
  }
  const say = (message) => void speaker.send(message);
  const answer = ({ id, token }, fields) => say({ type: 'ACK', code: '2.05', id, token, ...fields });
  return { server, port: address.port, url: `coaps://${LOOPBACK}:${address.port}`, next, say, answer };
}

describe('CoAP by URL', () => {
  afterEach(tearDown);

  describe('reads', () => {
    const cases = {
      'coaps://Sensor.Example': 'sensor.example 5684 Uri-Host=sensor.example',
      'coaps://bücher.example/': 'xn--bcher-kva.example 5684 Uri-Host=xn--bcher-kva.example',
      'COAPS://[::1]:1/a//b/': '::1 1 Uri-Path=a Uri-Path= Uri-Path=b Uri-Path=',
      'coaps://127.0.0.1/x/../a%2Fb/%ff?k=1%262&+':
        '127.0.0.1 5684 Uri-Path=a/b Uri-Path=ÿ Uri-Query=k=1&2 Uri-Query=+',
    };
    for (const [url, expected] of Object.entries(cases)) {
      it(url, () => {
        const { address, options } = readUrl(url);
        const named = options.map(({ name, value }) => `${name}=${value.toString('latin1')}`);
        expect([address.host, address.port, ...named].join(' ')).to.equal(expected);
      });
    }
  });

  describe('refuses, in one line and at once,', () => {
    const url = 'coaps://127.0.0.1/a';
    const cases = [
      ['sensor.example/a', { psk }, 'must be a URL'],
      ['coaps://127.0.0.1:70000', { psk }, 'must be a URL'],
      ['coap://127.0.0.1/a', { psk }, 'must begin with coaps://'],
      ['coaps:///a', { psk }, 'and a host'],
      ['coaps://a%20b/', { psk }, 'neither a name nor an IP address'],
      ['coaps://me:secret@127.0.0.1', { psk }, 'no user or password'],
      ['coaps://127.0.0.1:0', { psk }, 'a port from 1'],
      [`${url}#b`, { psk }, 'no fragment'],
      [`${url}%`, { psk }, 'two hex digits'],
      [url + 'a'.repeat(255), { psk }, 'more than 255 bytes'],
      [url, undefined, 'a way to verify the server'],
      [url, {}, 'psk'],
      [url, { psk, metod: 'GET' }, '"metod" is unknown'],
      [url, { psk, method: 'get' }, '"method" must be one of GET'],
      [url, { psk, payload: 'on' }, '"payload" needs a "method"'],
      [url, { psk, method: 'FETCH', payload: {} }, '"payload" must be'],
      [url, { psk, format: 'json' }, '"format" must be'],
      [url, { psk, accept: 65_536 }, '"accept" must be'],
      [url, { psk, maxBodySize: 0 }, '"maxBodySize" must be'],
      [url, { psk, renewAfter: 0 }, '"renewAfter"'],
      [url, { psk, answerWithin: '5' }, '"answerWithin"'],
    ];
    for (const [given, options, problem] of cases) {
      it(`with: ${problem}`, () => {
        for (const call of [coapRequest, coapObserve]) {
          expect(() => call(given, options))
            .to.throw(DtlsError, problem)
            .with.property('message')
            .not.match(/\n|secret/);
        }
      });
    }

    it('to observe with a method that changes something', () => {
      expect(() => coapObserve(url, { psk, method: 'PUT' })).to.throw(DtlsError, 'must be one of GET, FETCH');
    });
  });

  for (const [protocol, expected] of [
    [undefined, '1.2'],
    ['1.3', '1.3'],
  ]) {
    it(`asks in ${expected} if the protocol is ${protocol}, and closes its session after the response`, async () => {
      const { server, url, next, answer } = await listen();
      const options = {
        psk,
        protocol,
        method: 'POST',
        payload: 'on',
        format: 'application/json',
        accept: 110,
      };
      const seen = watch(coapRequest(new URL('/lamp', url), options));
      const request = await next();
      expect(request).to.deep.include({
        type: 'CON',
        code: '0.02',
        payload: 'on',
        'Uri-Path': Buffer.from('lamp'),
      });
      expect([...request['Content-Format'], ...request.Accept]).to.deep.equal([50, 110]);
      expect(server.session.negotiated.protocol).to.equal(expected);
      answer(request, { code: '2.04', payload: 'né', 'Content-Format': 110 });
      expect((await server.closed()).reason).to.equal('peer');
      expect(seen.values[0]).to.include({ code: '2.04', ok: true, text: 'né', format: 110 });
      expect(seen.completed).to.be.true;
    });
  }

  for (const call of [coapRequest, coapObserve]) {
    describe(`${call.name}`, () => {
      it('errors with a wrong key', async () => {
        const { url } = await listen();
        const seen = watch(call(url, { psk: WRONG, protocol: '1.3' }));
        expect((await seen.until(({ error }) => error)).code).to.equal('alert_received');
      });

      it('errors if the server closes before it has answered', async () => {
        const { server, url, next } = await listen();
        const seen = watch(call(url, { psk }));
        await next();
        server.session.close();
        expect((await seen.until(({ error }) => error)).code).to.equal('session_closed');
      });

      it('keeps a response that the close follows at once', async () => {
        const { server, url, next, answer } = await listen();
        const seen = watch(call(url, { psk }));
        answer(await next(), { payload: 'last' });
        server.session.close();
        await seen.until(({ completed }) => completed);
        expect(seen.values.map(({ text }) => text)).to.deep.equal(['last']);
      });
    });
  }

  describe('an observation', () => {
    /** Its timers are virtual, and its socket is real. */
    async function observing() {
      const listener = await listen();
      const clock = new Clock();
      const seen = watch(coapObserve(listener.url, { psk, protocol: '1.3', scheduler: clock }));
      clock.advance(0);
      const texts = async (count) =>
        (await seen.until(({ values }) => values.length >= count && values)).map(
          ({ code, text }) => text || code,
        );
      return { ...listener, clock, seen, texts, first: await listener.next() };
    }

    it('renews with its token after 10 s of quiet, and emits only what has changed meanwhile', async () => {
      const { clock, first, next, say, answer, texts } = await observing();
      answer(first, { Observe: 1, payload: 'a' });
      await texts(1);
      clock.advance(10_000);
      const renewal = await next();
      expect(renewal).to.include({ token: first.token, Observe: 0 });
      answer(renewal, { Observe: 2, payload: 'a' });
      say({ type: 'NON', code: '2.05', token: first.token, Observe: 3, payload: 'b' });
      say({ type: 'NON', code: '2.05', token: first.token, Observe: 4, payload: 'b' });
      await texts(3);
      clock.advance(10_000);
      answer(await next(), { Observe: 1, payload: 'c' });
      expect(await texts(4)).to.deep.equal(['a', 'b', 'b', 'c']);
    });

    it('goes on after the server has ended it', async () => {
      const { clock, first, next, say, answer, texts } = await observing();
      answer(first, { Observe: 1, payload: 'a' });
      await texts(1);
      say({ type: 'NON', code: '5.03', token: first.token });
      await texts(2);
      clock.advance(10_000);
      answer(await next(), { Observe: 1, payload: 'a' });
      expect(await texts(3)).to.deep.equal(['a', '5.03', 'a']);
    });

    it('errors after 15 s if the server never answers', async () => {
      const { clock, seen } = await observing();
      clock.advance(15_000);
      expect((await seen.until(({ error }) => error)).message).to.include('answers no CoAP');
    });

    it('errors if the server comes back with another key', async () => {
      const { clock, first, answer, texts, server, port, seen } = await observing();
      answer(first, { Observe: 1, payload: 'a' });
      await texts(1);
      clock.advance(15_000);
      await server.closed();
      server.stop();
      await new Promise(setImmediate);
      await listen({ psk: WRONG }, port);
      clock.advance(1000);
      expect((await seen.until(({ error }) => error)).code).to.equal('alert_received');
    });
  });
});
