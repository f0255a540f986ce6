import { expect } from 'chai';
import { Agent } from 'coap';
import sinon from 'sinon';
import { coapAgent } from '../../../adapters/coap.js';
import { tearDown } from '../../interop/support/teardown.js';
import { agentWithPeer, clientOf, coapClock, keeping, kinds, served } from './support.js';
import { ask, settled } from '../support.js';

const [A, B, C] = ['a', 'b', 'c'].map((letter) => letter.repeat(16));
const OBSERVE = { token: 'o', Observe: 0 };
const payloads = (list) => list.map(({ payload }) => payload);

describe('CoAP observations (RFC 7641)', () => {
  let clock;
  beforeEach(() => (clock = coapClock()));
  afterEach(tearDown);

  describe('at a server', () => {
    /** `write` gives what a notification sends. */
    async function observed(fields = {}) {
      const responses = [];
      const peer = clientOf(keeping(responses));
      const first = await peer.ask({ ...OBSERVE, ...fields });
      const write = (value) => {
        responses[0].write(value);
        return peer.take();
      };
      return { peer, first, responses, stream: responses[0], write };
    }

    it('sends a non-confirmable observer non-confirmable notifications, and one confirmable a day', async () => {
      const { peer, first, write } = await observed({ type: 'NON' });
      const sent = [first, ...(await write('second'))];
      clock.tick(24 * 3_600_000);
      sent.push(...(await write('third')));
      await peer.acknowledge(sent[2]);
      sent.push(...(await write('fourth')));
      expect(sent.map(({ type }) => type)).to.deep.equal(['NON', 'NON', 'CON', 'NON']);
    });

    it('ends at the Reset of a first notification that is non-confirmable', async () => {
      const { peer, first, stream } = await observed({ type: 'NON' });
      await peer.reset(first);
      expect(stream.writableFinished).to.equal(true);
    });

    it('acknowledges a registration whose first value is slow, and registers its duplicate once', async () => {
      const handler = sinon.spy();
      const peer = clientOf(handler);
      await peer.send({ ...OBSERVE, id: 1 });
      clock.tick(50);
      expect(kinds(await peer.send({ ...OBSERVE, id: 1 }))).to.deep.equal(['ACK 0.00', 'ACK 0.00']);
      handler.firstCall.args[1].write('first');
      expect([kinds(await peer.take()), handler.callCount]).to.deep.equal([['CON 2.05'], 1]);
    });

    it('goes on counting upwards when an observer registers again', async () => {
      const { peer, write } = await observed();
      const [second] = await write('second');
      expect((await peer.ask(OBSERVE)).Observe).to.be.above(second.Observe);
      clock.tick(100_000);
      expect(await peer.take()).to.deep.equal([]);
    });

    it('does not answer a registration that was cancelled before its first value', async () => {
      const peer = clientOf((request, response) => request.headers.Observe === 1 && response.end('now'));
      await peer.send(OBSERVE);
      const drawn = await peer.send({ ...OBSERVE, Observe: 1 });
      clock.tick(100_000);
      expect(kinds([...drawn, ...(await peer.take())]).sort()).to.deep.equal(['ACK 0.00', 'ACK 2.05']);
    });

    it('answers without Observe if the handler only ends the response', async () => {
      for (const payload of ['once', '']) {
        const reply = await clientOf((_, response) => response.end(payload || undefined)).ask(OBSERVE);
        expect(reply).to.include({ type: 'ACK', code: '2.05', Observe: undefined, payload });
      }
    });

    it('ignores Observe in a POST', async () => {
      const peer = clientOf((request, response) => response.end(`${request.headers.Observe}`));
      const reply = await peer.ask({ ...OBSERVE, code: 'POST' });
      expect(reply).to.include({ type: 'ACK', code: '2.05', Observe: undefined, payload: 'undefined' });
    });

    for (const [way, fail] of Object.entries({
      'statusCode and write': (stream) => Object.assign(stream, { statusCode: '4.04' }).write('gone'),
      'code and end': (stream) => Object.assign(stream, { code: '4.04' }).end(),
    })) {
      it(`ends with an error that has no Observe, for ${way}`, async () => {
        const { peer, stream } = await observed();
        fail(stream);
        const sent = await peer.take();
        expect([kinds(sent), sent[0].Observe]).to.deep.equal([['CON 4.04'], undefined]);
        expect(stream.writableFinished).to.equal(true);
      });
    }

    it('ends with 4.06 if the Content-Format changes', async () => {
      const { stream, write } = await observed();
      stream.setOption('Content-Format', 50);
      expect([kinds(await write('{}')), stream.writableFinished]).to.deep.equal([['CON 4.06'], true]);
    });

    it('tells the observer with 5.03 that the handler has ended, once the last value is through', async () => {
      const { peer, stream } = await observed();
      stream.end('last');
      const sent = await peer.take();
      expect(payloads(sent)).to.deep.equal(['last']);
      expect(kinds(await peer.acknowledge(sent[0]))).to.deep.equal(['CON 5.03']);
    });

    it('ends an observation whose handler destroys it, or throws', async () => {
      const { peer, stream } = await observed();
      stream.destroy();
      expect(kinds(await peer.take())).to.deep.equal(['CON 5.03']);
      const handler = sinon.stub().throws(new Error('broken'));
      expect(kinds(await clientOf(handler).send(OBSERVE))).to.deep.equal(['ACK 5.00']);
      expect(handler.firstCall.args[1].writableFinished).to.equal(true);
    });

    it('repeats only the latest value to a silent observer, and ends it when the repeats run out', async () => {
      const { peer, stream, write } = await observed();
      await write('second');
      await write('third');
      clock.tick(3000);
      expect(payloads(await peer.take())).to.deep.equal(['third']);
      expect([await write('fourth'), await write('fifth')]).to.deep.equal([[], []]);
      clock.tick(90_000);
      expect(payloads(await peer.take())).to.deep.equal(['fifth', 'fifth', 'fifth']);
      expect(stream.writableFinished).to.equal(true);
    });

    it('sends the value that waited as soon as the observer is heard again', async () => {
      const { peer, write } = await observed();
      const [second] = await write('second');
      clock.tick(3000);
      await write('third');
      expect(payloads(await peer.acknowledge(second))).to.deep.equal(['third']);
    });

    it('goes on repeating the latest value when only an earlier one is acknowledged', async () => {
      const { peer, write } = await observed();
      const [[second], [third]] = [await write('second'), await write('third')];
      await peer.acknowledge(second);
      clock.tick(3000);
      expect(await peer.take()).to.deep.equal([third]);
    });

    it('sends the first block of a notification, and the rest to plain GETs', async () => {
      const { peer, responses, write } = await observed({ Block2: '0/0/16' });
      const [notification] = await write(A + B + C);
      expect(notification).to.include({ Block2: '0/1/16', payload: A });
      const rest = [
        await peer.ask({ token: 'new', Block2: '1/0/16' }),
        await peer.ask({ ...OBSERVE, Block2: '2/0/16' }),
      ];
      expect(rest.map((one) => [one.payload, one.Observe, one.ETag])).to.deep.equal([
        [B, undefined, notification.ETag],
        [C, undefined, notification.ETag],
      ]);
      expect(responses.map((one) => one.writableEnded)).to.deep.equal([false]);
    });

    it('sends a notification whole if it fits in a message', async () => {
      const [notification] = await (await observed()).write('x'.repeat(1100));
      expect([notification.Block2, notification.payload.length]).to.deep.equal([undefined, 1100]);
    });

    it('ends the oldest of 257 observations, and tells its observer', async () => {
      const { peer, responses } = await observed();
      for (let count = 1; count < 256; count++) await peer.send({ ...OBSERVE, token: `${count}` });
      const drawn = await peer.send({ ...OBSERVE, token: 'last' });
      expect(drawn.find(({ token }) => token === 'o')).to.include({ code: '5.03' });
      expect(responses.filter((one) => one.writableEnded)).to.have.members([responses[0]]);
    });
  });

  describe('at an agent', () => {
    async function observing(first = {}, params = {}, setup = undefined) {
      const { peer, start } = agentWithPeer(setup);
      const started = await start({ observe: true, pathname: '/r', ...params });
      const notify = (fields) => peer.send({ code: '2.05', token: started.sent.token, ...fields });
      const fields = { Observe: 5, payload: 'first', ...first };
      await (params.confirmable === false ? notify(fields) : peer.answer(started.sent, fields));
      const [stream] = started.responses;
      const values = [];
      stream.on('data', (value) => values.push(String(value)));
      await settled();
      return { ...started, peer, start, stream, values, notify };
    }

    it('drops what is older than the latest notification, across the wrap, for 128 seconds', async () => {
      const { stream, values, notify } = await observing({ Observe: 0xfffffe });
      await notify({ Observe: 1, payload: 'wrapped' });
      for (const Observe of [0xffffff, 1]) await notify({ Observe, payload: 'stale' });
      expect(String(stream.payload)).to.equal('wrapped');
      clock.tick(128_001);
      await notify({ Observe: 0, payload: 'restarted' });
      expect(values).to.deep.equal(['first', 'wrapped', 'restarted']);
    });

    it('keeps every notification if the application has turned that check off', async () => {
      const { stream, values, notify } = await observing();
      stream._disableFiltering = true;
      await notify({ Observe: 5, id: 77, payload: 'same number' });
      expect([values, stream.lastMessageId]).to.deep.equal([['first', 'same number'], 77]);
    });

    it('fails at a notification that passes maxBodySize, or whose next block never comes', async () => {
      for (const [payload, code] of [
        [A, 'timeout'],
        [A + B, 'limit_exceeded'],
      ]) {
        const { stream, errors, notify } = await observing({}, {}, { options: { maxBodySize: 31 } });
        await notify({ Observe: 6, Block2: `0/1/${payload.length}`, payload });
        clock.tick(247_000);
        await settled();
        expect([errors[0].code, stream.readableEnded]).to.deep.equal([code, true]);
      }
    });

    it('goes on for longer than the lifetime of its request', async () => {
      const { values, notify, errors } = await observing();
      clock.tick(1_000_000);
      await notify({ Observe: 6, payload: 'second' });
      expect([values, errors]).to.deep.equal([['first', 'second'], []]);
    });

    it('ends after a first response without Observe', async () => {
      const { stream, values } = await observing({ Observe: undefined });
      expect([values, stream.readableEnded]).to.deep.equal([['first'], true]);
    });

    it('ends at an error, and has its code', async () => {
      const { stream, values, notify } = await observing();
      expect(kinds(await notify({ code: '4.04' }))).to.deep.equal(['ACK 0.00']);
      expect([values, stream.code, stream.readableEnded]).to.deep.equal([['first'], '4.04', true]);
    });

    it('fetches the rest of a notification with another token and no Observe', async () => {
      const { peer, sent, values, notify } = await observing();
      const [next] = await notify({ type: 'NON', Observe: 6, Block2: '0/1/16', payload: A });
      expect(next).to.include({ code: '0.01', Observe: undefined, Block2: '1/0/16' });
      expect([String(next['Uri-Path']), next.token === sent.token]).to.deep.equal(['r', false]);
      await peer.answer(next, { Block2: '1/0/16', payload: B });
      expect(values).to.deep.equal(['first', A + B]);
    });

    it('does not mix the blocks of two notifications', async () => {
      const { peer, values, notify } = await observing();
      const start = { type: 'NON', Block2: '0/1/16' };
      const [stale] = await notify({ ...start, Observe: 6, ETag: 'v1', payload: A });
      const [next] = await notify({ ...start, Observe: 7, ETag: 'v2', payload: B });
      const rest = { Block2: '1/0/16', ETag: 'v2', payload: C };
      expect(await peer.answer(stale, rest)).to.deep.equal([]);
      await peer.answer(next, rest);
      expect(values).to.deep.equal(['first', B + C]);
    });

    it('resets a notification once the stream is closed', async () => {
      const { stream, notify } = await observing();
      stream.close();
      for (const type of ['CON', 'NON']) {
        expect(kinds(await notify({ type, Observe: 6 }))).to.deep.equal(['RST 0.00']);
      }
    });

    it('deregisters with the same token and options, until that is acknowledged', async () => {
      const { peer, sent, stream, notify } = await observing();
      stream.close(true);
      const [cancellation] = await peer.take();
      expect(cancellation).to.deep.include({ token: sent.token, Observe: 1, 'Uri-Path': sent['Uri-Path'] });
      await notify({ Observe: 6 });
      clock.tick(3000);
      expect(await peer.take()).to.deep.equal([cancellation]);
    });

    it('ends an observation whose token another registration takes over', async () => {
      const token = Buffer.of(1);
      const { start, stream } = await observing({}, { token });
      await start({ observe: true, token });
      expect(stream.readableEnded).to.equal(true);
    });

    it("takes the notifications of type ACK that the coap package's own server sends", async () => {
      const { values, notify } = await observing({ type: 'NON' }, { confirmable: false });
      expect(await notify({ type: 'ACK', Observe: 6, payload: 'second' })).to.deep.equal([]);
      expect(values).to.deep.equal(['first', 'second']);
    });
  });

  it('carries large notifications from a server to an agent, up to the last', async () => {
    const responses = [];
    const stream = await ask(coapAgent(served(keeping(responses)).client, Agent), { observe: true });
    const values = ['a'.repeat(3000), 'b'.repeat(5000)];
    responses[0].write(values[0]);
    await settled();
    responses[0].end(values[1]);
    expect((await stream.toArray()).map(String)).to.deep.equal(['first', ...values]);
  });
});
