import { expect } from 'chai';
import { Agent, createServer } from 'coap';
import fc from 'fast-check';
import { coapAgent, serveCoap } from '../../../adapters/coap.js';
import { messages } from '../../../index.js';
import { tearDown } from '../../interop/support/teardown.js';
import { ask, dtlsPair, settled } from '../support.js';
import { agentWithPeer, coapClock, rawPeer, served } from './support.js';

const SEED = 7252;

/** Two sessions, joined above DTLS so that `copiesOf` can drop or repeat each CoAP message. */
function relayed(copiesOf) {
  const [near, far] = [dtlsPair(), dtlsPair()];
  for (const [from, to] of [
    [near.server, far.client],
    [far.client, near.server],
  ]) {
    from.pipe(messages()).subscribe((data) => {
      for (let copies = copiesOf(); copies > 0; copies--) to.send(data);
    });
  }
  return { client: near.client, server: far.server };
}

const optionValue = fc.uint8Array({ maxLength: 2 }).map((bytes) => Buffer.from(bytes));
const smallBlock = fc.integer({ min: 0, max: 47 });

const anyMessage = (codes) =>
  fc.record(
    {
      type: fc.constantFrom('CON', 'NON', 'ACK', 'RST'),
      code: fc.constantFrom(...codes),
      payload: fc.constantFrom(0, 5, 16, 32).map((size) => 'x'.repeat(size)),
      Observe: fc.constantFrom(0, 1, 9),
      Block1: smallBlock,
      Block2: smallBlock,
      ETag: optionValue,
      Size1: optionValue,
      'Content-Format': optionValue,
    },
    { requiredKeys: ['type', 'code'] },
  );

describe('CoAP, for any', () => {
  let clock;
  beforeEach(() => (clock = coapClock()));
  afterEach(tearDown);

  it('losses and duplicates, runs a POST once and carries both bodies whole', async () => {
    const faults = fc.array(fc.constantFrom(0, 1, 1, 2), { minLength: 10, maxLength: 30 });
    const sizes = fc.integer({ min: 0, max: 4000 });
    const property = fc.asyncProperty(
      faults,
      sizes,
      fc.constantFrom(0, 80, 5000),
      async (copies, size, delay) => {
        let losses = 0;
        // Four retransmissions make up for four losses.
        const { client, server } = relayed(() => (copies.shift() ?? 1) || (++losses > 4 ? 1 : 0));
        const body = Buffer.from(Array.from({ length: size }, (_, index) => index % 251));
        const [handled, answered] = [[], []];
        const handler = ({ payload }, response) => {
          handled.push(payload);
          setTimeout(() => response.end(payload), delay);
        };
        serveCoap(server, createServer(handler));
        const request = coapAgent(client, Agent).request({ method: 'POST' });
        request.on('response', ({ payload }) => answered.push(payload)).end(body);
        for (let second = 0; second < 300; second++) {
          await settled(1);
          clock.tick(1000);
        }
        expect([handled, answered]).to.deep.equal([[body], [body]]);
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: 40 });
  });

  it('messages to a server, answers each confirmable one once, serves on, and leaves no timer', async () => {
    const list = fc.array(anyMessage(['GET', 'POST', 'FETCH', '2.05']), { minLength: 10, maxLength: 30 });
    const property = fc.asyncProperty(list, async (sent) => {
      const { client } = served((_, response) => response.end('y'.repeat(40)));
      const peer = rawPeer(client);
      for (const [id, message] of sent.entries()) {
        const replies = (await peer.send({ ...message, id })).filter(({ type }) => /ACK|RST/.test(type));
        if (message.type === 'CON') expect(replies.map((one) => one.id)).to.deep.equal([id]);
        else if (message.type !== 'NON') expect(replies).to.deep.equal([]);
      }
      expect((await ask(coapAgent(client, Agent))).payload).to.have.length(40);
      client.close();
      await settled();
      expect(clock.countTimers()).to.equal(0);
    });
    await fc.assert(property, { seed: SEED, numRuns: 40 });
  });

  it('responses to an agent, gives its request exactly one outcome', async () => {
    const list = fc.array(anyMessage(['2.05', '2.31', '4.13']), { minLength: 1, maxLength: 10 });
    const kinds = fc.constantFrom(
      {},
      { observe: true },
      { method: 'PUT', options: { Block1: Buffer.of(1) } },
    );
    const property = fc.asyncProperty(kinds, list, async (params, answers) => {
      const { peer, start } = agentWithPeer();
      const { sent, responses, errors } = await start(params, params.method && 'z'.repeat(70));
      let latest = sent;
      for (const answer of answers) {
        const drawn = await peer.answer(latest, answer);
        latest = drawn.find(({ type }) => type === 'CON') ?? latest;
      }
      clock.tick(247_000);
      // An observation may fail after its stream has been emitted.
      const outcomes = params.observe ? responses.length || errors.length : responses.length + errors.length;
      expect(outcomes).to.equal(1);
      for (const error of errors) expect(error.name).to.equal('DtlsError');
    });
    await fc.assert(property, { seed: SEED, numRuns: 100 });
  });
});
