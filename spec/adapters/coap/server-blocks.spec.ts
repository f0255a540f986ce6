import { expect } from 'chai';
import { Agent } from 'coap';
import { Readable } from 'node:stream';
import sinon from 'sinon';
import { coapAgent } from '../../../adapters/coap.js';
import { tearDown } from '../../interop/support/teardown.js';
import { block, clientOf, coapClock, numberOf, served } from './support.js';
import { ask } from '../support.js';

const [A, B, C] = ['a', 'b', 'c'].map((letter) => letter.repeat(16));
const answering = (body) => sinon.spy((_, response) => response.end(body));

/** Answers with 48 bytes that differ with each call. */
function counting() {
  const handler = sinon.spy((_, response) => response.end(String(handler.callCount).repeat(48)));
  return handler;
}

describe('CoAP blocks (RFC 7959)', () => {
  let clock;
  beforeEach(() => (clock = coapClock()));
  afterEach(tearDown);

  describe('from a server', () => {
    for (const [tokens, tokenOf] of Object.entries({
      'a new token': (number) => `t${number}`,
      'the same token': () => 't',
      'no token': () => '',
    })) {
      it(`runs a POST once, and keeps its code and options, for blocks with ${tokens}`, async () => {
        const handler = sinon.spy((_, response) => {
          response.code = '2.04';
          response.setOption('Content-Format', 42).end('x'.repeat(2500));
        });
        const peer = clientOf(handler);
        const blocks = [await peer.ask({ code: 'POST', token: tokenOf(0), payload: 'order' })];
        for (const number of [1, 2]) {
          blocks.push(await peer.ask({ code: 'POST', token: tokenOf(number), Block2: `${number}/0/1024` }));
        }
        const seen = blocks.map((one) => [
          one.code,
          one['Content-Format'][0],
          one.Block2,
          one.payload.length,
        ]);
        expect(seen).to.deep.equal([
          ['2.04', 42, '0/1/1024', 1024],
          ['2.04', 42, '1/1/1024', 1024],
          ['2.04', 42, '2/0/1024', 452],
        ]);
        expect(handler.callCount).to.equal(1);
      });
    }

    for (const code of ['POST', 'PUT', 'DELETE', 'PATCH', 'iPATCH']) {
      it(`answers 4.08 to a later block of a ${code} whose response is not kept`, async () => {
        const handler = counting();
        const peer = clientOf(handler);
        expect((await peer.ask({ code, Block2: '1/0/16' })).code).to.equal('4.08');
        await peer.send({ code, Block2: '0/0/16' });
        clock.tick(247_000);
        expect((await peer.ask({ code, Block2: '1/0/16' })).code).to.equal('4.08');
        expect(handler.callCount).to.equal(1);
      });
    }

    it('keeps a response for as long as its blocks are fetched', async () => {
      const peer = clientOf(counting());
      for (const number of [0, 1, 2]) {
        expect((await peer.ask({ code: 'POST', Block2: `${number}/0/16` })).code).to.equal('2.05');
        clock.tick(200_000);
      }
    });

    it('keeps 8 responses', async () => {
      const peer = clientOf(counting());
      const post = (path, number) =>
        peer.ask({ code: 'POST', 'Uri-Path': `${path}`, Block2: `${number}/0/16` });
      for (let path = 0; path < 9; path++) await post(path, 0);
      expect([(await post(0, 1)).code, (await post(1, 1)).code]).to.deep.equal(['4.08', '2.05']);
    });

    it('gives no block of another resource, method or format to the same token', async () => {
      const peer = clientOf(counting());
      await peer.send({ code: 'POST', token: 't', 'Uri-Path': 'a', Block2: '0/0/16' });
      for (const other of [{ 'Uri-Path': 'b' }, { code: 'PUT' }, { Accept: 50 }, { 'Uri-Query': 'q' }]) {
        const reply = await peer.ask({
          code: 'POST',
          token: 't',
          'Uri-Path': 'a',
          Block2: '1/0/16',
          ...other,
        });
        expect(reply.code).to.equal('4.08');
      }
    });

    it('keeps two responses of one resource apart by their tokens', async () => {
      const peer = clientOf(counting());
      const post = async (token, number) =>
        (await peer.ask({ code: 'POST', token, Block2: `${number}/0/16` })).payload[0];
      const seen = [await post('a', 0), await post('b', 0), await post('a', 1), await post('b', 1)];
      expect([...seen, await post('new', 1)]).to.deep.equal(['1', '2', '1', '2', '2']);
    });

    it('gives no block of an earlier response once a small one has followed it', async () => {
      const peer = clientOf((request, response) => response.end(request.payload));
      await peer.send({ code: 'POST', token: 'a', payload: A + B, Block2: '0/0/16' });
      await peer.send({ code: 'POST', token: 'b', payload: 'small' });
      expect((await peer.ask({ code: 'POST', token: 'c', Block2: '1/0/16' })).code).to.equal('4.08');
    });

    it('tells FETCHes apart by their bodies, and runs none without its body', async () => {
      const peer = clientOf((request, response) => response.end(String(request.payload).repeat(48)));
      const fetch = (payload, number) =>
        peer.ask({ code: 'FETCH', 'Content-Format': 0, payload, Block2: `${number}/0/16` });
      expect((await fetch('', 1)).code).to.equal('4.08');
      await fetch('a', 0);
      expect([(await fetch('', 1)).payload, (await fetch('b', 1)).payload]).to.deep.equal([A, B]);
    });

    it('serves a GET from one run of the handler, and asks it again after the last block', async () => {
      const peer = clientOf(counting());
      const seen = [];
      for (const [token, number] of [0, 1, 2, 1].entries()) {
        seen.push((await peer.ask({ token: `${token}`, Block2: `${number}/0/16` })).payload[0]);
      }
      expect(seen).to.deep.equal(['1', '1', '1', '2']);
    });

    it('asks the handler again for a client that polls one block', async () => {
      const peer = clientOf(counting());
      const poll = async () => (await peer.ask({ Block2: '1/0/16' })).payload[0];
      expect([await poll(), await poll()]).to.deep.equal(['1', '2']);
    });

    it("keeps a POST's response through any number of large GETs", async () => {
      const peer = clientOf(counting());
      await peer.send({ code: 'POST', Block2: '0/0/16' });
      for (let path = 0; path < 9; path++) await peer.send({ 'Uri-Path': `${path}`, Block2: '0/0/16' });
      expect((await peer.ask({ code: 'POST', Block2: '1/0/16' })).payload).to.equal('1'.repeat(16));
    });

    it('sends a block that the handler has cut as it is', async () => {
      const peer = clientOf((_, response) => response.setOption('Block2', block('5/1/16')).end(A));
      expect(await peer.ask({ Block2: '5/0/16' })).to.include({ Block2: '5/1/16', payload: A });
    });

    it('sends blocks that fit in one datagram', async () => {
      const peer = clientOf(answering('x'.repeat(900)), { sides: { server: { mtu: 400 } } });
      expect((await peer.ask({})).Block2).to.equal('0/1/256');
    });

    it('takes an empty Block2 for blocks of 16 bytes', async () => {
      const reply = await clientOf(answering(A + B)).ask({ Block2: Buffer.alloc(0) });
      expect(reply).to.include({ code: '2.05', Block2: '0/1/16', payload: A });
    });

    it('follows a client to a smaller block size', async () => {
      const peer = clientOf(answering(A + B + C));
      await peer.send({ Block2: '0/0/32' });
      expect(await peer.ask({ Block2: '2/1/16' })).to.include({ Block2: '2/0/16', payload: C });
    });

    it('answers 4.00 to the reserved size, 4.02 past the end, and 2.05 for an empty body', async () => {
      const codeOf = async (body, Block2) => (await clientOf(answering(body)).ask({ Block2 })).code;
      expect(await codeOf(A, '0/0/2048')).to.equal('4.00');
      expect(await codeOf(A, '1/0/16')).to.equal('4.02');
      expect(await codeOf('', '0/0/16')).to.equal('2.05');
    });

    it("sends the handler's error whole, whatever block was asked for", async () => {
      const peer = clientOf((_, response) => Object.assign(response, { code: '4.04' }).end('gone'));
      expect(await peer.ask({ Block2: '3/0/16' })).to.include({ code: '4.04', payload: 'gone' });
    });

    it("gives different bodies different ETags, and keeps the handler's own", async () => {
      const tagOf = async (handler) =>
        (await clientOf(handler).ask({ Block2: '0/0/16' })).ETag.toString('hex');
      expect(await tagOf(answering(A + B))).to.equal(await tagOf(answering(A + B)));
      expect(await tagOf(answering(A + B))).not.to.equal(await tagOf(answering(B + A)));
      expect(await tagOf((_, response) => response.setOption('ETag', 'v1').end(A + B))).to.equal('7631');
    });

    it('gives Size2 when it is asked for', async () => {
      const peer = clientOf(answering(A + B));
      for (const Block2 of [undefined, '1/0/16']) {
        expect(numberOf((await peer.ask({ Size2: 0, Block2 })).Size2)).to.equal(32);
      }
    });

    for (const [way, write] of Object.entries({
      'text of several bytes a character': (response, text) => response.end(text),
      'several writes': (response, text) => response.write(text.slice(0, 9)) && response.end(text.slice(9)),
      'a pipe': (response, text) => Readable.from([text]).pipe(response),
    })) {
      it(`sends ${way} in blocks`, async () => {
        const text = '€'.repeat(1000);
        const { client } = served((_, response) => write(response, text));
        expect(String((await ask(coapAgent(client, Agent))).payload)).to.equal(text);
      });
    }

    it('uses smaller blocks if the options leave less room', async () => {
      const peer = clientOf((_, response) =>
        response.setOption('Location-Path', 'p'.repeat(200)).end('x'.repeat(1000)),
      );
      expect(await peer.ask({})).to.include({ code: '2.05', Block2: '0/1/512' });
    });
  });

  describe('to a server', () => {
    let bodies;
    function uploading(options = undefined) {
      bodies = [];
      const handler = (request, response) => {
        bodies.push(String(request.payload));
        response.end();
      };
      const peer = clientOf(handler, { options });
      const send = (Block1, payload, fields = {}) => peer.ask({ code: 'PUT', Block1, payload, ...fields });
      return { send, put: async (...args) => (await send(...args)).code };
    }

    it('joins blocks whose tokens differ or are empty, and confirms each', async () => {
      const { send } = uploading();
      expect(await send('0/1/32', A + B, { token: 'a' })).to.include({ code: '2.31', Block1: '0/1/32' });
      expect(await send('2/1/16', C)).to.include({ code: '2.31', Block1: '2/1/16' });
      expect(await send('3/0/16', '.', { token: 'c' })).to.include({ code: '2.05', Block1: '3/0/16' });
      expect(bodies).to.deep.equal([`${A + B + C}.`]);
    });

    it('takes an empty Block1 for the only block', async () => {
      expect([await uploading().put(Buffer.alloc(0), 'all'), bodies]).to.deep.equal(['2.05', ['all']]);
    });

    it('keeps two uploads to one resource apart by their tokens, or their Request-Tags', async () => {
      for (const field of ['token', 292]) {
        const { put } = uploading();
        for (const Block1 of ['0/1/16', '1/0/16']) {
          for (const body of [A, B]) await put(Block1, body, { [field]: body[0] });
        }
        expect(bodies).to.deep.equal([A + A, B + B]);
      }
    });

    it('does not go on with an upload that another has replaced', async () => {
      const { put } = uploading();
      await put('0/1/32', A + A, { token: '1' });
      await put('0/1/16', B, { token: '2' });
      expect(await put('2/0/16', B, { token: '3' })).to.equal('4.08');
    });

    it('confirms a block that is sent again in a new message, if it is the same', async () => {
      const { put } = uploading();
      await put('0/1/16', A);
      const codes = [await put('1/1/16', B), await put('1/1/16', B), await put('1/1/16', C)];
      await put('2/0/16', C);
      expect([codes, bodies]).to.deep.equal([['2.31', '2.31', '4.08'], [A + B + C]]);
    });

    for (const [fault, code, ...second] of [
      ['the reserved size', '4.00', '0/0/2048', B],
      ['a short block that is not the last', '4.00', '1/1/16', 'short'],
      ['a long block that is not the last', '4.00', '1/1/16', B + C],
      ['a gap', '4.08', '1000000/0/16', B],
      ['another Content-Format', '4.08', '1/0/16', B, { 'Content-Format': 50 }],
      ['another resource', '4.08', '1/0/16', B, { 'Uri-Path': 'other' }],
    ]) {
      it(`answers ${fault} with ${code}`, async () => {
        const { put } = uploading();
        await put('0/1/16', A);
        expect([await put(...second), bodies]).to.deep.equal([code, []]);
      });
    }

    it('answers 4.13 with its limit, once the body or its Size1 passes maxBodySize', async () => {
      const { put, send } = uploading({ maxBodySize: 32 });
      expect([await put('0/1/16', A), await put('1/1/16', B)]).to.deep.equal(['2.31', '2.31']);
      for (const reply of [await send('2/0/16', '.'), await send('0/1/16', A, { Size1: 33 })]) {
        expect([reply.code, numberOf(reply.Size1)]).to.deep.equal(['4.13', 32]);
      }
    });

    it('puts no Block2 in a 2.31', async () => {
      const reply = await uploading().send('0/1/16', A, { Block2: '0/0/16' });
      expect(reply).to.include({ code: '2.31', Block2: undefined });
    });

    it('keeps 8 unfinished uploads, each for a lifetime after its latest block', async () => {
      const { put } = uploading();
      const to = (path) => ({ 'Uri-Path': `${path}` });
      for (let path = 0; path < 9; path++) await put('0/1/16', A, to(path));
      clock.tick(200_000);
      expect([await put('1/1/16', B, to(0)), await put('1/1/16', B, to(1))]).to.deep.equal(['4.08', '2.31']);
      clock.tick(200_000);
      expect([await put('1/0/16', B, to(2)), await put('2/0/16', C, to(1))]).to.deep.equal(['4.08', '2.05']);
    });

    it('lets the handler read the whole body as a stream', async () => {
      const peer = clientOf((request, response) => request.pipe(response));
      await peer.send({ code: 'PUT', Block1: '0/1/16', payload: A });
      const reply = await peer.ask({ code: 'PUT', Block1: '1/0/16', payload: B });
      expect(reply.payload).to.equal(A + B);
    });
  });
});
