import { expect } from 'chai';
import { Agent } from 'coap';
import { randomBytes } from 'node:crypto';
import { coapAgent } from '../../../adapters/coap.js';
import { tearDown } from '../../interop/support/teardown.js';
import { agentWithPeer, block, coapClock, numberOf, served } from './support.js';
import { ask } from '../support.js';

const [A, B, C] = ['a', 'b', 'c'].map((letter) => letter.repeat(16));

describe('CoAP blocks (RFC 7959)', () => {
  let clock;
  beforeEach(() => (clock = coapClock()));
  afterEach(tearDown);

  describe('to an agent', () => {
    /** Has the first block of a response come, and gives the request for the second. */
    async function downloading(params = {}, setup = undefined) {
      const { peer, start } = agentWithPeer(setup);
      const started = await start(params, params.method && 'body');
      const first = { Block2: '0/1/16', payload: A, ETag: 'v1', 'Content-Format': 42 };
      const [next] = await peer.answer(started.sent, first);
      return { ...started, peer, next };
    }

    it('asks for the rest of a POST without its body, and of a FETCH with it', async () => {
      expect((await downloading({ method: 'POST' })).next).to.include({ Block2: '1/0/16', payload: '' });
      expect((await downloading({ method: 'FETCH' })).next).to.include({ Block2: '1/0/16', payload: 'body' });
    });

    it("emits the body with the first block's options", async () => {
      const { peer, next, responses } = await downloading();
      await peer.answer(next, { Block2: '1/0/16', payload: B });
      expect(String(responses[0].payload)).to.equal(A + B);
      expect(responses[0].headers).to.include({ 'Content-Format': 'application/octet-stream' });
    });

    it('does not join a block that comes a second time in a separate response', async () => {
      const { peer, next, responses } = await downloading();
      await peer.send({ code: '2.05', token: next.token, Block2: '0/1/16', payload: A });
      await peer.answer(next, { Block2: '1/0/16', payload: B });
      expect(String(responses[0].payload)).to.equal(A + B);
    });

    it('starts a GET again if the ETag changes, but not for ever', async () => {
      const { peer, next, responses } = await downloading();
      const [again] = await peer.answer(next, { Block2: '1/0/16', payload: C, ETag: 'v2' });
      expect(again.Block2).to.equal('0/0/16');
      const [last] = await peer.answer(again, { Block2: '0/1/16', payload: B, ETag: 'v2' });
      await peer.answer(last, { Block2: '1/0/16', payload: C, ETag: 'v2' });
      expect(String(responses[0].payload)).to.equal(B + C);

      const restless = await downloading();
      let asked = 0;
      for (let request = restless.next; request && asked < 100; asked++) {
        const Block2 = request.Block2.replace('/0/', '/1/');
        [request] = await restless.peer.answer(request, { Block2, payload: A, ETag: `${asked}` });
      }
      expect([asked, restless.errors[0].message]).to.deep.equal([
        7,
        'The response changed between its blocks.',
      ]);
    });

    for (const [fault, fields] of Object.entries({
      'another ETag': { ETag: 'v2' },
      'another Content-Format': { 'Content-Format': 50 },
      'the wrong number': { Block2: '2/0/16' },
      'too few bytes': { Block2: '1/1/16', payload: '' },
      'the reserved size': { Block2: '0/0/2048' },
      'no Block2': { Block2: undefined },
    })) {
      it(`fails a POST, and does not repeat it, at a block with ${fault}`, async () => {
        const { peer, next, responses, errors } = await downloading({ method: 'POST' });
        const drawn = await peer.answer(next, { Block2: '1/0/16', payload: B, ...fields });
        expect([drawn, responses, errors.map(({ code }) => code)]).to.deep.equal([
          [],
          [],
          ['illegal_parameter'],
        ]);
      });
    }

    it('emits an error response that comes in place of a block', async () => {
      const { peer, next, responses } = await downloading();
      await peer.answer(next, { code: '4.04', payload: 'gone' });
      expect(`${responses[0].code} ${responses[0].payload}`).to.equal('4.04 gone');
    });

    it('counts the last block against maxBodySize', async () => {
      const { peer, next, errors } = await downloading({}, { options: { maxBodySize: 31 } });
      await peer.answer(next, { Block2: '1/0/16', payload: B });
      expect(errors[0].code).to.equal('limit_exceeded');
    });

    it('starts at the block that the request names', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, responses } = await start({ options: { Block2: block('1/0/16') } });
      const [next] = await peer.answer(sent, { Block2: '1/1/16', payload: B });
      await peer.answer(next, { Block2: '2/0/16', payload: C });
      expect(String(responses[0].payload)).to.equal(B + C);
    });

    it('repeats the request for each block on a schedule of its own', async () => {
      const { peer, start } = agentWithPeer();
      let { sent } = await start();
      for (let number = 0; number < 4; number++) {
        clock.tick(3000);
        expect(await peer.take()).to.deep.equal([sent]);
        [sent] = await peer.answer(sent, { Block2: `${number}/1/16`, payload: A });
      }
    });
  });

  describe('from an agent', () => {
    async function uploading() {
      const { peer, start } = agentWithPeer();
      const params = { method: 'PUT', options: { Block1: Buffer.of(1) } };
      return { peer, ...(await start(params, A + B + C + A)) };
    }

    it('gives Size1, and follows the server to a smaller size but not to a larger', async () => {
      const { peer, sent, responses } = await uploading();
      expect([sent.Block1, numberOf(sent.Size1)]).to.deep.equal(['0/1/32', 64]);
      const [second] = await peer.answer(sent, { code: '2.31', Block1: '0/1/16' });
      expect(second).to.include({ Block1: '2/1/16', payload: C });
      const [third] = await peer.answer(second, { code: '2.04', Block1: '2/0/64' });
      expect(third).to.include({ Block1: '3/0/16', payload: A });
      await peer.answer(third, { code: '2.04' });
      expect(responses.map(({ code }) => code)).to.deep.equal(['2.04']);
    });

    it('has uploads to one resource take turns, and no others', async () => {
      const { peer, start } = agentWithPeer();
      const put = (pathname, body) =>
        start({ method: 'PUT', pathname, options: { Block1: Buffer.of(0) } }, body);
      const [first, second, other] = [await put('/a', A + A), await put('/a', B + B), await put('/b', C + C)];
      expect([second.sent, other.sent.payload]).to.deep.equal([undefined, C]);
      const [last] = await peer.answer(first.sent, { code: '2.31', Block1: '0/1/16' });
      const [next] = await peer.answer(last, { code: '2.04' });
      expect([last.payload, next.payload, next.Block1]).to.deep.equal([A, B, '0/1/16']);
    });

    it('stops at an error response that has a Block1', async () => {
      const { peer, sent, responses } = await uploading();
      expect(await peer.answer(sent, { code: '4.13', Block1: '0/1/32' })).to.deep.equal([]);
      expect(responses[0].code).to.equal('4.13');
    });

    it('starts again at the smaller size that a 4.13 hints at', async () => {
      const { peer, start } = agentWithPeer();
      const { sent } = await start({ method: 'PUT' }, A + B + C);
      const [second] = await peer.answer(sent, { code: '4.13', Block1: '0/0/32' });
      const [third] = await peer.answer(second, { code: '4.13', Block1: '0/0/16' });
      expect([sent, second, third].map(({ Block1 }) => Block1)).to.deep.equal([
        undefined,
        '0/1/32',
        '0/1/16',
      ]);
    });

    for (const [fault, fields] of Object.entries({
      'takes the first block for the whole': { code: '2.04' },
      'confirms another block': { code: '2.31', Block1: '5/1/32' },
    })) {
      it(`fails if the server ${fault}`, async () => {
        const { peer, sent, responses, errors } = await uploading();
        expect([await peer.answer(sent, fields), responses]).to.deep.equal([[], []]);
        expect(errors[0].code).to.equal('illegal_parameter');
      });
    }

    it('takes no second 2.31 for the response, and fails at one for the last block', async () => {
      const { peer, sent, responses, errors } = await uploading();
      const confirmation = { code: '2.31', token: sent.token, Block1: '0/1/32' };
      const last = (await peer.send(confirmation)).find(({ code }) => code === '0.03');
      await peer.send(confirmation);
      expect([responses, errors]).to.deep.equal([[], []]);
      await peer.answer(last, { code: '2.31', Block1: '1/1/32' });
      expect([responses, errors[0].code]).to.deep.equal([[], 'illegal_parameter']);
    });
  });

  describe('between an agent and a server', () => {
    for (const [limit, options] of Object.entries({
      'no limit': {},
      'the smallest record size limit': { recordSizeLimit: 64 },
      'a record size limit of 512': { recordSizeLimit: 512 },
    })) {
      it(`carries bodies of any size under ${limit}, with no option`, async () => {
        const sides = { client: options, server: options };
        const { client } = served((request, response) => response.end(request.payload), { sides });
        const agent = coapAgent(client, Agent);
        for (const size of [0, 15, 16, 17, 900, 1023, 1024, 1025, 2048, 5000]) {
          const body = randomBytes(size);
          expect((await ask(agent, { method: 'POST' }, body)).payload).to.deep.equal(body);
        }
      });
    }
  });
});
