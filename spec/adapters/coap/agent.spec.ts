import { expect } from 'chai';
import { Agent, IncomingMessage, request, Server } from 'coap';
import { once } from 'node:events';

import sinon from 'sinon';
import { coapAgent, serveCoap } from '../../../adapters/coap.js';
import { DtlsError } from '../../../index.js';
import { tearDown } from '../../interop/support/teardown.js';
import { agentWithPeer, coapClock, keeping, served } from './support.js';
import { ask, dtlsPair, errorOf, settled } from '../support.js';

describe('CoAP', () => {
  afterEach(tearDown);

  describe('coapAgent', () => {
    it('fails a request that is unanswered at the close, and one that is made after it', async () => {
      const { client, server } = dtlsPair();
      const agent = coapAgent(client, Agent);
      const unanswered = errorOf(agent.request({}).end());
      server.close();
      expect((await unanswered).code).to.equal('session_closed');
      expect((await errorOf(agent.request({}).end())).code).to.equal('session_closed');
    });

    it("fails a request whose options pass the peer's record size limit, and goes on", async () => {
      const sides = { server: { recordSizeLimit: 512 } };
      const { client } = served((_, response) => response.end(), { sides });
      const agent = coapAgent(client, Agent);
      const tooLarge = agent.request({ options: { 2000: Buffer.alloc(900) } }).end();
      expect((await errorOf(tooLarge)).code).to.equal('message_too_large');
      expect((await ask(agent)).code).to.equal('2.05');
    });

    it('fails a response that passes maxBodySize', async () => {
      const { client } = served((request, response) => response.end(Buffer.alloc(+request.url.slice(1))));
      const agent = coapAgent(client, Agent, { maxBodySize: 3000 });
      expect((await ask(agent, { pathname: '/3000' })).payload).to.have.length(3000);
      expect((await errorOf(agent.request({ pathname: '/4000' }).end())).code).to.equal('limit_exceeded');
    });

    it('ends an observation that has more than 1,024 notifications unread', async () => {
      const responses = [];
      const request = coapAgent(served(keeping(responses)).client, Agent).request({ observe: true });
      const [stream] = await once(request.end(), 'response');
      for (let count = 0; count < 1030; count++) responses[0].write('more');
      expect((await errorOf(request)).code).to.equal('limit_exceeded');
      expect(await stream.toArray()).to.have.length(1025);
    });

    it('fails a request whose response has a malformed Block1', async () => {
      const { peer, start } = agentWithPeer();
      const { sent, errors } = await start();
      await peer.send(Buffer.alloc(0));
      await peer.answer(sent, { Block1: Buffer.of(1, 2, 3, 4) });
      const [{ code, message: text }] = errors;
      expect([code, text]).to.deep.equal([
        'illegal_parameter',
        "The response's option Block1 is unknown or malformed.",
      ]);
    });

    it('stops repeating the cancellation of an observation when the session closes', async () => {
      const clock = coapClock();
      const { client } = served(keeping([]));
      const agent = coapAgent(client, Agent);
      for (const tellsServer of [false, true]) {
        (await ask(agent, { observe: true })).resume().close(tellsServer);
        await settled();
      }
      client.close();
      await settled();
      clock.tick(50);
      await settled();
      expect(clock.countTimers()).to.equal(0);
    });

    it('throws nothing when a request times out that has no listener for errors', async () => {
      const clock = coapClock();
      const timedOut = sinon.spy();
      coapAgent(dtlsPair().client, Agent).request({}).on('timeout', timedOut).end();
      await settled();
      clock.tick(300_000);
      expect(timedOut.callCount).to.equal(1);
    });

    it('works with classes that extend those of coap, and with coap.request', async () => {
      const seen = [];
      class Logging extends Agent {
        request(params) {
          seen.push(params.pathname);
          return super.request(params);
        }
      }
      class Greeting extends Server {
        constructor() {
          super((request, response) => response.end(`hello ${seen.push(request.url)}`));
        }
      }
      const { client, server } = dtlsPair();
      serveCoap(server, new Greeting());
      const asking = request({ agent: coapAgent(client, Logging), pathname: '/a' });
      const [response] = await once(asking.end(), 'response');
      expect([String(response.payload), seen]).to.deep.equal(['hello 2', ['/a', '/a']]);
      expect(response).to.be.instanceOf(IncomingMessage);
    });

    it('refuses a class of another kind', () => {
      expect(() => coapAgent(dtlsPair().client, class {})).to.throw(DtlsError, /coap package/);
    });
  });
});
