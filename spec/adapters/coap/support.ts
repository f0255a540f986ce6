import { Agent, createServer, defaultTiming, updateTiming } from 'coap';
import { generate, parse } from 'coap-packet';
import sinon from 'sinon';
import { coapAgent, serveCoap } from '../../../adapters/coap.js';
import { messages } from '../../../index.js';
import { onTeardown } from '../../interop/support/teardown.js';
import { dtlsPair, settled } from '../support.js';

export function uint(value) {
  const bytes = [];
  for (let rest = value; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return Buffer.from(bytes);
}

export const numberOf = (bytes) => bytes?.reduce((sum, byte) => sum * 256 + byte, 0);

/** The value of a Block option, from the notation of RFC 7959 §3: number, more and size, as in `2/1/16`. */
export function block(notation) {
  const [number, more, size] = notation.split('/').map(Number);
  return uint(number * 16 + more * 8 + Math.log2(size) - 4);
}

function notationOf(bytes) {
  const value = numberOf(bytes);
  return bytes && `${value >> 4}/${(value >> 3) & 1}/${16 << (value & 7)}`;
}

function encode({ type = 'CON', code = 'GET', id, token = '', payload = '', ...options }) {
  const bytesOf = (name, value) => {
    if (typeof value === 'number') return uint(value);
    return typeof value === 'string' && name.startsWith('Block') ? block(value) : Buffer.from(value);
  };
  const packet = {
    confirmable: type === 'CON',
    ack: type === 'ACK',
    reset: type === 'RST',
    code,
    messageId: id,
    token: Buffer.from(token, 'latin1'),
    options: Object.entries(options).flatMap(([name, values]) =>
      [values ?? []].flat().map((value) => ({ name, value: bytesOf(name, value) })),
    ),
    payload: Buffer.from(payload),
  };
  return generate(packet, Infinity);
}

function decode(data) {
  const { code, messageId, token, options, payload } = parse(Buffer.from(data));
  const type = ['CON', 'NON', 'ACK', 'RST'][(data[0] >> 4) & 3];
  const values = Object.fromEntries(options.map(({ name, value }) => [name, value]));
  return {
    ...values,
    type,
    code,
    id: messageId,
    token: token.toString('latin1'),
    payload: payload.toString('latin1'),
    size: data.length,
    Observe: numberOf(values.Observe),
    Block1: notationOf(values.Block1),
    Block2: notationOf(values.Block2),
  };
}

/** Messages in short, as in `ACK 2.05`. */
export const kinds = (list) => list.map(({ type, code }) => `${type} ${code}`);

/** A peer whose every message the test writes, with a codec that is not the adapter's. Options go by name. */
export function rawPeer(session) {
  const inbox = [];
  session.pipe(messages()).subscribe((data) => inbox.push(decode(data)));
  let ids = 1000;

  /** Gives what has come since the last call. */
  async function take() {
    await settled(1);
    return inbox.splice(0);
  }
  /** Takes fields or bytes, and gives what they draw. */
  function send(message) {
    session.send(Buffer.isBuffer(message) ? message : encode({ id: ++ids, ...message }));
    return take();
  }
  return {
    take,
    send,
    ask: async (message) => (await send(message))[0],
    answer: ({ id, token }, fields = {}) => send({ type: 'ACK', code: '2.05', id, token, ...fields }),
    acknowledge: ({ id }) => send({ type: 'ACK', code: '0.00', id }),
    reset: ({ id }) => send({ type: 'RST', code: '0.00', id }),
  };
}

/** `options` are those of `serveCoap`, `sides` those of the sessions and `coap` those of `createServer`. */
export function served(handler, { options = undefined, sides = undefined, coap = {} } = {}) {
  const pair = dtlsPair(sides);
  const server = createServer(coap, handler);
  serveCoap(pair.server, server, options);
  return { ...pair, coap: server };
}

/** A raw client of a server with this handler. */
export const clientOf = (handler, setup = undefined) => rawPeer(served(handler, setup).client);

/** An agent and its raw server. `start` makes a request, and gives what was sent and what the request emits. */
export function agentWithPeer({ options = undefined, sides = undefined } = {}) {
  const { client, server } = dtlsPair(sides);
  const agent = coapAgent(client, Agent, options);
  const peer = rawPeer(server);
  async function start(params = {}, body = undefined) {
    const [responses, errors, timeouts] = [[], [], []];
    const request = agent
      .request(params)
      .on('response', (response) => responses.push(response))
      .on('error', (error) => errors.push(error))
      .on('timeout', (error) => timeouts.push(error))
      .end(body);
    return { request, responses, errors, timeouts, sent: (await peer.take())[0] };
  }
  return { agent, peer, start, client };
}

/** Keeps each response, and answers an observer once. */
export function keeping(responses) {
  return (request, response) => {
    responses.push(response);
    if (request.headers.Observe === 0) response.write('first');
  };
}

/** Takes over the timers of CoAP, which are set with `setTimeout`. Those of RxJS are not. */
export function coapClock() {
  const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTeardown(() => clock.restore());
  return clock;
}

/** Changes the parameters of coap until the test ends. */
export function tune(timing) {
  updateTiming(timing);
  onTeardown(defaultTiming);
}
