import { expect } from 'chai';
import { Agent, createServer } from 'coap';
import sinon from 'sinon';
import { coapAgent, serveCoap } from '../../../adapters/coap.js';
import { tearDown } from '../../interop/support/teardown.js';
import { agentWithPeer, coapClock, kinds, rawPeer, served, tune } from './support.js';
import { ask, dtlsPair, settled } from '../support.js';

const answering = () => sinon.spy((_, response) => response.end('fine'));
const payloads = (responses) => responses.map(({ payload }) => String(payload));

describe('CoAP messages (RFC 7252)', () => {
  let clock;
  beforeEach(() => (clock = coapClock()));
  afterEach(tearDown);

  describe('to an agent', () => {
    it('acknowledges each copy of a separate response, and emits it once', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, responses } = await start();
      await peer.acknowledge(sent);
      const response = { code: '2.05', id: 9, token: sent.token, payload: 'late' };
      const drawn = [...(await peer.send(response)), ...(await peer.send(response))];
      expect([kinds(drawn), payloads(responses)]).to.deep.equal([['ACK 0.00', 'ACK 0.00'], ['late']]);
    });

    it('matches a separate response by its token, though it has the ID of another request', async () => {
      const { peer, start } = agentWithPeer();
      const [first, second] = [await start(), await start()];
      await peer.send({ code: '2.05', id: first.sent.id, token: second.sent.token, payload: 'second' });
      expect([first.responses, payloads(second.responses)]).to.deep.equal([[], ['second']]);
      clock.tick(3000);
      expect(await peer.take()).to.deep.equal([first.sent]);
    });

    it('ignores a piggybacked response unless both its ID and its token match', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, responses } = await start();
      expect(await peer.answer(sent, { token: 'other' })).to.deep.equal([]);
      expect(await peer.answer(sent, { id: sent.id ^ 1 })).to.deep.equal([]);
      expect(responses).to.deep.equal([]);
    });

    it('does not answer the duplicate of an acknowledgement', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, responses } = await start();
      await peer.answer(sent);
      expect([await peer.answer(sent), responses.length]).to.deep.equal([[], 1]);
    });

    it('tells requests with one token apart by their acknowledgements', async () => {
      const { peer, start } = agentWithPeer();
      const params = { token: Buffer.of(1) };
      const both = [await start(params), await start(params)];
      for (const [index, { sent }] of both.entries()) await peer.answer(sent, { payload: `${index}` });
      expect(both.map(({ responses }) => payloads(responses))).to.deep.equal([['0'], ['1']]);
    });

    it('resets a ping that has the ID of its own request, and goes on with that request', async () => {
      const { peer, start } = agentWithPeer();
      const { sent } = await start();
      expect(kinds(await peer.send({ code: '0.00', id: sent.id }))).to.deep.equal(['RST 0.00']);
      clock.tick(3000);
      expect(await peer.take()).to.deep.equal([sent]);
    });

    it('resets a request if the session has no server, and a malformed response', async () => {
      const { peer } = agentWithPeer();
      for (const message of [{}, Buffer.from('40450007f0', 'hex')]) {
        expect(kinds(await peer.send(message))).to.deep.equal(['RST 0.00']);
      }
    });

    it('sends a ping for the method 0.00', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, responses } = await start({ method: '0.00' });
      await peer.reset(sent);
      expect([sent.type, sent.size, responses[0].code]).to.deep.equal(['CON', 4, '0.00']);
    });

    it('emits a Reset as a response of code 0.00', async () => {
      const { peer, start } = agentWithPeer();
      for (const confirmable of [true, false]) {
        const { sent, responses } = await start({ confirmable });
        await peer.reset(sent);
        expect(responses.map(({ code }) => code)).to.deep.equal(['0.00']);
      }
    });

    it('fails a request whose response has an unknown critical option, and resets that response', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, responses, errors } = await start();
      const drawn = await peer.send({ code: '2.05', token: sent.token, 65001: 'x' });
      expect([kinds(drawn), responses]).to.deep.equal([['RST 0.00'], []]);
      expect(errors[0].message).to.include('65001');
    });

    it('times a request out that is acknowledged and never answered', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, errors, timeouts } = await start();
      await peer.acknowledge(sent);
      clock.tick(247_000);
      expect([await peer.take(), errors.length, timeouts.length]).to.deep.equal([[], 1, 1]);
    });

    it('keeps to updateTiming and retrySend', async () => {
      tune({ ackTimeout: 0.1, ackRandomFactor: 1, maxRetransmit: 2, maxLatency: 0.3 });
      const { peer, start } = agentWithPeer();
      for (const [params, repeats, failures] of [
        [{}, 2, 1],
        [{ retrySend: 1 }, 1, 1],
        [{ confirmable: false }, 0, 0],
      ]) {
        const { errors, timeouts } = await start(params);
        clock.tick(1001);
        const counts = [(await peer.take()).length, errors.length, timeouts.length];
        expect(counts).to.deep.equal([repeats, failures, 1]);
        expect(timeouts[0].retransmitTimeout).to.be.within(0.69, 1.01);
      }
    });

    it('stops a request at abort(), and all of them at close(), which calls back', async () => {
      const { agent, peer, start } = agentWithPeer();
      const [first, second] = [await start(), await start()];
      agent.abort(first.request);
      clock.tick(3000);
      expect(await peer.take()).to.deep.equal([second.sent]);
      await new Promise((resolve) => agent.close(resolve));
      expect(clock.countTimers()).to.equal(0);
    });

    it('refuses a token of more than 8 bytes, a Block1 that is no size, and an unknown method', async () => {
      const { start } = agentWithPeer();
      for (const params of [
        { token: Buffer.alloc(9) },
        { options: { Block1: Buffer.of(7) } },
        { method: 'BREW' },
      ]) {
        const { sent, errors } = await start(params);
        expect([sent, errors[0].code]).to.deep.equal([undefined, 'invalid_option']);
      }
    });

    it('fails a request while 16,384 are unanswered', async () => {
      const agent = coapAgent(dtlsPair().client, Agent);
      const errors = [];
      for (let count = 0; count <= 16_384; count++) {
        const request = agent.request({ confirmable: false });
        request.on('error', ({ code }) => errors.push([count, code])).end();
      }
      await settled();
      expect(errors).to.deep.equal([[16_384, 'limit_exceeded']]);
    });
  });

  describe('on a session with several users', () => {
    it('gives a server and an agent one sequence of message IDs', async () => {
      const { client, server } = dtlsPair();
      serveCoap(server, createServer(answering()));
      const peer = rawPeer(client);
      coapAgent(server, Agent).request({}).end();
      const [request] = await peer.take();
      expect((await peer.ask({ type: 'NON' })).id).to.equal((request.id + 1) % 65536);
    });

    it("lets no agent reset another's response", async () => {
      const { client, peer, start } = agentWithPeer();
      coapAgent(client, Agent);
      const { sent } = await start();
      expect(kinds(await peer.send({ code: '2.05', token: sent.token }))).to.deep.equal(['ACK 0.00']);
    });

    it('refuses a second server', async () => {
      const { client, server } = served(answering());
      expect(() => serveCoap(server, createServer())).to.throw(/has a CoAP server already/);
      expect((await ask(coapAgent(client, Agent))).code).to.equal('2.05');
    });
  });
});
