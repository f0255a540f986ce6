import { expect } from 'chai';
import { registerOption } from 'coap';
import sinon from 'sinon';
import { tearDown } from '../../interop/support/teardown.js';
import { clientOf, coapClock, keeping, kinds, served, tune } from './support.js';
import { settled } from '../support.js';

const answering = () => sinon.spy((_, response) => response.end('fine'));
const slow = () => sinon.spy((_, response) => setTimeout(() => response.end('late'), 80));

describe('CoAP messages (RFC 7252)', () => {
  let clock;
  beforeEach(() => (clock = coapClock()));
  afterEach(tearDown);

  describe('to a server', () => {
    const POST = { code: 'POST', id: 7, token: 'a' };

    it('runs a slow handler once for a repeated POST, and repeats the acknowledgement', async () => {
      const handler = slow();
      const peer = clientOf(handler);
      expect(await peer.send(POST)).to.deep.equal([]);
      clock.tick(50);
      const [acknowledgement] = await peer.take();
      expect(acknowledgement).to.include({ type: 'ACK', code: '0.00', id: 7 });
      expect(await peer.send(POST), 'before the response').to.deep.equal([acknowledgement]);
      clock.tick(30);
      const [response] = await peer.take();
      expect(response).to.include({ type: 'CON', code: '2.05', token: 'a', payload: 'late' });
      expect(await peer.send(POST), 'after the response').to.deep.equal([acknowledgement]);
      await peer.acknowledge(response);
      expect(await peer.send(POST), 'after its acknowledgement').to.deep.equal([acknowledgement]);
      expect(handler.callCount).to.equal(1);
    });

    it('runs the handler once for a duplicate that comes before any acknowledgement', async () => {
      const responses = [];
      const peer = clientOf(keeping(responses));
      await peer.send(POST);
      await peer.send(POST);
      responses[0].end();
      expect([responses.length, kinds(await peer.take())]).to.deep.equal([1, ['ACK 2.05']]);
    });

    it('ignores the duplicate of a non-confirmable request', async () => {
      const handler = slow();
      const peer = clientOf(handler);
      const request = { ...POST, type: 'NON' };
      await peer.send(request);
      await peer.send(request);
      clock.tick(80);
      expect(kinds(await peer.send(request))).to.deep.equal(['NON 2.05']);
      expect(handler.callCount).to.equal(1);
    });

    it('knows a duplicate whose handler threw', async () => {
      const handler = sinon.stub().throws(new Error('broken'));
      const peer = clientOf(handler);
      const replies = [...(await peer.send(POST)), ...(await peer.send(POST))];
      clock.tick(1000);
      expect(kinds([...replies, ...(await peer.take())])).to.deep.equal(['ACK 5.00', 'ACK 5.00']);
      expect(handler.callCount).to.equal(1);
    });

    it('knows a POST after any number of GETs, until its lifetime is over', async () => {
      const handler = answering();
      const peer = clientOf(handler);
      const posts = () => handler.args.filter(([{ method }]) => method === 'POST').length;
      await peer.send(POST);
      for (let count = 0; count < 600; count++) await peer.send({});
      clock.tick(246_000);
      await peer.send(POST);
      expect(posts()).to.equal(1);
      clock.tick(1000);
      await peer.send(POST);
      expect(posts()).to.equal(2);
    });

    it('keeps 512 replies and 8 large bodies, each with its timer', async () => {
      const peer = clientOf((_, response) => response.end(Buffer.alloc(2000)));
      for (let id = 0; id < 600; id++) await peer.send({ id, token: `${id}` });
      expect(clock.countTimers()).to.equal(512 + 8);
    });

    it('forgets the oldest of 513 POSTs', async () => {
      const handler = answering();
      const peer = clientOf(handler);
      for (let id = 0; id < 513; id++) await peer.send({ ...POST, id });
      await peer.send({ ...POST, id: 1 });
      expect(handler.callCount).to.equal(513);
      await peer.send({ ...POST, id: 0 });
      expect(handler.callCount).to.equal(514);
    });

    it('takes a POST for new once half of all message IDs have gone by', async () => {
      const handler = answering();
      const { client } = served(handler);
      const post = Buffer.from('40020007', 'hex');
      client.send(post);
      for (let count = 0; count < 32_768; count++) client.send(Buffer.from('50450008', 'hex'));
      client.send(post);
      await settled();
      expect(handler.callCount).to.equal(2);
    });

    it('does not take a request for a duplicate of its own message with that ID', async () => {
      const handler = slow();
      const peer = clientOf(handler);
      await peer.send({});
      clock.tick(80);
      const [, response] = await peer.take();
      expect(await peer.send({ id: response.id })).to.deep.equal([]);
      expect(handler.callCount).to.equal(2);
    });

    it('gives non-confirmable responses message IDs of its own', async () => {
      const peer = clientOf(answering());
      const first = await peer.ask({ type: 'NON', id: 1 });
      const second = await peer.ask({ type: 'NON', id: 500 });
      expect(second.id).to.equal((first.id + 1) % 65536);
    });

    it('repeats a separate response four times, each after twice as long, and then gives up', async () => {
      tune({ ackTimeout: 1, ackRandomFactor: 1 });
      const handler = slow();
      const peer = clientOf(handler);
      await peer.send(POST);
      const failed = sinon.spy();
      handler.firstCall.args[1].on('error', failed);
      clock.tick(80);
      const [, response] = await peer.take();
      for (const wait of [1000, 2000, 4000, 8000]) {
        clock.tick(wait - 1);
        expect(await peer.take()).to.deep.equal([]);
        clock.tick(1);
        expect(await peer.take()).to.deep.equal([response]);
      }
      clock.tick(16_000);
      expect([await peer.take(), failed.args[0][0].code]).to.deep.equal([[], 'timeout']);
    });

    for (const reply of ['acknowledge', 'reset']) {
      it(`stops repeating a separate response at the peer's ${reply}`, async () => {
        const peer = clientOf(slow());
        await peer.send(POST);
        clock.tick(80);
        expect(await peer[reply]((await peer.take())[1])).to.deep.equal([]);
        clock.tick(100_000);
        expect(await peer.take()).to.deep.equal([]);
      });
    }

    it('repeats no more than 512 separate responses', async () => {
      const peer = clientOf(slow());
      for (let count = 0; count < 520; count++) await peer.send({});
      clock.tick(80);
      await peer.take();
      clock.tick(3000);
      expect(await peer.take()).to.have.length(512);
    });

    for (const [fault, bytes] of Object.entries({
      'a reserved option delta': '01 0007 f0',
      'a reserved option length': '01 0007 0f',
      'an option that is cut short': '01 0007 b5 6162',
      'an option header that is cut short': '01 0007 e0 01',
      'an option number above 65,535': '01 0007 e0 ffff',
      'a payload marker with no payload': '01 0007 ff',
      'an empty message with content': '00 0007 ff 61',
      'a code of a reserved class': '21 0007',
      'a response that nobody awaits': '45 0007',
    })) {
      it(`rejects ${fault}: with a Reset if it is confirmable, and never if it is a reply`, async () => {
        const handler = sinon.spy();
        const peer = clientOf(handler);
        const drawn = (first) => peer.send(Buffer.from(first + bytes.replaceAll(' ', ''), 'hex'));
        expect((await drawn('40'))[0]).to.include({ type: 'RST', id: 7, size: 4 });
        expect([await drawn('60'), await drawn('70'), handler.callCount]).to.deep.equal([[], [], 0]);
      });
    }

    it('rejects a token that is cut short', async () => {
      const peer = clientOf(answering());
      expect(kinds(await peer.send(Buffer.from('44010007aa', 'hex')))).to.deep.equal(['RST 0.00']);
    });

    it('ignores a request inside an acknowledgement or a Reset', async () => {
      const handler = answering();
      const peer = clientOf(handler);
      for (const type of ['ACK', 'RST']) expect(await peer.send({ type })).to.deep.equal([]);
      expect(handler.callCount).to.equal(0);
    });

    for (const [fault, code, fields] of [
      ['an unknown method', '4.05', { code: '0.20' }],
      ['an unknown critical option', '4.02', { 65001: 'x' }],
      ['Q-Block2, which it does not speak', '4.02', { 'Q-Block2': 6 }],
      ['a critical option that is too long', '4.02', { Accept: 'abc' }],
      ['a critical option that is too short', '4.02', { 'Uri-Host': '' }],
      ['a critical option that is repeated', '4.02', { Block2: ['0/0/16', '1/0/16'] }],
      ['a FETCH with no Content-Format', '4.15', { code: 'FETCH' }],
    ]) {
      it(`answers ${fault} with ${code}, and tells the handler nothing`, async () => {
        const handler = answering();
        const reply = await clientOf(handler).ask({ id: 7, token: 'a', ...fields });
        expect(reply).to.include({ type: 'ACK', code, id: 7, token: 'a' });
        expect(handler.callCount).to.equal(0);
      });
    }

    it('rejects a non-confirmable request with an unknown critical option', async () => {
      const handler = answering();
      expect(kinds(await clientOf(handler).send({ type: 'NON', 65001: 'x' }))).to.deep.equal(['RST 0.00']);
      expect(handler.callCount).to.equal(0);
    });

    it('hands on an unknown elective option, and a critical one that was registered', async () => {
      registerOption('65003', Buffer.from, String);
      const handler = answering();
      registerOption('65005', Buffer.from, (bytes) => bytes);
      await clientOf(handler).send({ 65000: 'elective', 65003: 'critical', 65005: 'opaque' });
      expect(handler.firstCall.args[0].options).to.deep.equal([
        { name: '65000', value: Buffer.from('elective') },
        { name: '65003', value: 'critical' },
        { name: '65005', value: Buffer.from('opaque') },
      ]);
    });

    it('ignores an elective option that is too long or repeated', async () => {
      const handler = answering();
      await clientOf(handler).send({ Observe: Buffer.alloc(4), 'Content-Format': [50, 60] });
      expect(handler.firstCall.args[0].headers).to.deep.equal({
        'Content-Format': 'application/json',
        'Content-Type': 'application/json',
      });
    });

    for (const [way, handler] of Object.entries({
      code: (response) => (response.code = '4.04'),
      'a numeric statusCode': (response) => (response.statusCode = 404),
      writeHead: (response) => response.writeHead(404, {}),
    })) {
      it(`sends the code that is set with ${way}`, async () => {
        const peer = clientOf((_, response) => {
          handler(response);
          response.end();
        });
        expect(kinds(await peer.send({}))).to.deep.equal(['ACK 4.04']);
      });
    }

    it('sends one response, though the handler ends it twice and then throws', async () => {
      const peer = clientOf((_, response) => {
        response.end('one');
        response.end();
        throw new Error('too late');
      });
      expect(kinds(await peer.send({}))).to.deep.equal(['ACK 2.05']);
    });

    it('answers 5.00 for a response that cannot be sent, and tells the handler why', async () => {
      const errors = [];
      const peer = clientOf((request, response) => {
        response.on('error', (error) => errors.push(error.code));
        if (request.url === '/code') response.code = 'fine';
        else if (request.url === '/name') response.setOption('Colour', Buffer.of(1));
        else response.setOption('Location-Path', Array(5).fill(Buffer.alloc(250)));
        response.end();
      });
      for (const path of ['code', 'name', 'size']) {
        expect(kinds(await peer.send({ 'Uri-Path': path }))).to.deep.equal(['ACK 5.00']);
      }
      expect(errors).to.deep.equal(['invalid_option', 'invalid_option', 'message_too_large']);
    });

    it("sends the handler's reset(), or 5.03 once the request has been acknowledged", async () => {
      const responses = [];
      const peer = clientOf(keeping(responses));
      await peer.send(POST);
      responses[0].reset();
      expect(kinds(await peer.send(POST))).to.deep.equal(['RST 0.00', 'RST 0.00']);
      await peer.send({});
      clock.tick(50);
      responses[1].reset();
      expect(kinds(await peer.take())).to.deep.equal(['ACK 0.00', 'CON 5.03']);
    });

    it('answers 5.00 if the handler destroys its response', async () => {
      expect(kinds(await clientOf((_, response) => response.destroy()).send({}))).to.deep.equal(['ACK 5.00']);
    });

    it('keeps to piggybackReplyMs and sendAcksForNonConfirmablePackets', async () => {
      const coap = { piggybackReplyMs: 100, sendAcksForNonConfirmablePackets: false };
      const peer = clientOf(slow(), { coap });
      for (const type of ['CON', 'NON']) await peer.send({ type });
      clock.tick(80);
      expect(kinds(await peer.take())).to.deep.equal(['ACK 2.05']);
    });
  });
});
