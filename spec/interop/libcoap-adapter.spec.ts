import { expect } from 'chai';
import { Agent, createServer } from 'coap';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { coapAgent, serveCoap } from '../../adapters/coap.js';
import { dtlsServer } from '../../index.js';
import { udpListen } from '../../transports/udp.js';
import { ask, IN_BLOCKS } from '../adapters/support.js';
import { mutualAuth } from './support/credentials.js';
import { libcoap } from './support/libcoap.js';
import { describePeer, meet } from './support/meeting.js';
import { LiveEndpoint } from './support/ours.js';
import { scratchFile } from './support/scratch.js';
import { LOOPBACK } from './support/sockets.js';

const psk = { identity: 'sensor-7', key: Buffer.from('sixteen byte key') };
const CREDENTIALS = {
  'a PSK': { setup: { client: { psk }, server: { psk } }, identity: 'psk sensor-7' },
  certificates: { setup: mutualAuth(), identity: 'x509 ca' },
};
const BODY = randomBytes(5000);

const describeIdentity = ({ type, text, verifiedBy }) => `${type} ${text ?? verifiedBy}`;

const peer = libcoap('openssl');

for (const [name, { setup, identity }] of Object.entries(CREDENTIALS)) {
  describePeer(peer, `the coap package with ${name}`, () => {
    describe('as client', () => {
      async function connect(host = LOOPBACK, flags = []) {
        const { ours } = await meet(peer, 'client', { ...setup, host, flags: ['-d', 1, ...flags] });
        return coapAgent(await ours.established(), Agent);
      }

      it('GETs a resource, over IPv6', async () => {
        const { code, payload } = await ask(await connect('::1'), { pathname: '/' });
        expect(`${code} ${payload}`).to.match(/^2\.05 This is a test server made with libcoap/);
      });

      it('PUTs a body in blocks, and GETs it back', async () => {
        const agent = await connect();
        expect((await ask(agent, { ...IN_BLOCKS, pathname: '/new' }, BODY)).code).to.equal('2.01');
        expect((await ask(agent, { pathname: '/new' })).payload.equals(BODY)).to.equal(true);
      });

      it('PUTs a large body with no option, and gets its echo in blocks', async () => {
        const agent = await connect(LOOPBACK, ['-e']);
        const { payload } = await ask(agent, { method: 'PUT', pathname: '/new' }, BODY);
        expect(payload.equals(BODY)).to.equal(true);
      });

      it('PUTs and GETs in blocks of 16 bytes', async () => {
        const agent = await connect();
        const body = BODY.subarray(0, 300);
        await ask(agent, { method: 'PUT', pathname: '/new', options: { Block1: Buffer.of(0) } }, body);
        const { payload } = await ask(agent, { pathname: '/new', options: { Block2: Buffer.alloc(0) } });
        expect(payload).to.deep.equal(body);
      });

      it('gets a separate response', async () => {
        const { code, payload } = await ask(await connect(), { pathname: '/async', query: '1' });
        expect(`${code} ${payload}`).to.equal('2.05 done');
      });

      for (const [kind, confirmable, flags] of [
        ['confirmable', true, []],
        ['non-confirmable', false, ['-N']],
      ]) {
        it(`observes ${kind} changes, small and in blocks, until the resource is deleted`, async () => {
          const agent = await connect(LOOPBACK, flags);
          const put = (value) => ask(agent, { method: 'PUT', pathname: '/new' }, value);
          await put('one');
          const stream = await ask(agent, { pathname: '/new', observe: true, confirmable });
          const changes = stream[Symbol.asyncIterator]();
          expect(String((await changes.next()).value)).to.equal('one');
          for (const value of ['two', BODY.toString('hex'), 'three']) {
            await put(value);
            expect(String((await changes.next()).value)).to.equal(value);
          }
          await ask(agent, { method: 'DELETE', pathname: '/new' });
          expect([(await changes.next()).done, stream.code]).to.deep.equal([true, '4.04']);
        });
      }
    });

    describe('as server', () => {
      /** Gives coap-client. The handler is also given the session. */
      async function serve(flags, handler, host = LOOPBACK) {
        const serveOne = (session) =>
          serveCoap(
            session,
            createServer((request, response) => handler(request, response, session)),
          );
        const ours = new LiveEndpoint(udpListen({ host, port: 0 }), dtlsServer, setup.server, serveOne);
        return peer.dial(await ours.bound(), setup.client, flags);
      }

      it('answers a GET, over IPv6, and knows who asked', async () => {
        const greet = ({ method, url }, response, session) =>
          response.end(`${method} ${url} by ${describeIdentity(session.peer.identity)}`);
        const theirs = await serve([], greet, '::1');
        expect(await theirs.exited()).to.equal(0);
        expect(theirs.output).to.include(`GET /sensor by ${identity}`);
      });

      it('takes a PUT in blocks', async () => {
        const bodies = [];
        const theirs = await serve(['-m', 'put', '-b', 512, '-f', scratchFile(BODY)], (request, response) => {
          bodies.push(request.payload);
          response.code = '2.04';
          response.end('stored');
        });
        expect(await theirs.exited()).to.equal(0);
        expect(theirs.output).to.include('stored');
        expect(bodies).to.deep.equal([BODY]);
      });

      for (const [request, flags, body] of [
        ['a GET', [], ''],
        ['a GET that asks for 16 bytes', ['-b', 16], ''],
        ['a non-confirmable GET', ['-N'], ''],
        ['a POST', ['-m', 'post', '-t', 'text'], 'order'],
        ['a POST that comes in blocks', ['-m', 'post', '-b', 64], 'order '.repeat(100)],
        ['a FETCH', ['-m', 'fetch', '-t', 'text'], 'query'],
      ]) {
        it(`answers ${request} in blocks, from one run of the handler`, async () => {
          const [file, bodies] = [scratchFile(), []];
          const input = body ? ['-f', scratchFile(body)] : [];
          const theirs = await serve([...flags, ...input, '-o', file], ({ payload }, response) => {
            bodies.push(String(payload));
            response.end(BODY);
          });
          expect(await theirs.exited()).to.equal(0);
          expect(bodies).to.deep.equal([body]);
          expect(readFileSync(file).equals(BODY)).to.equal(true);
        });
      }

      it('answers a POST separately, after its acknowledgement', async () => {
        let answer;
        const theirs = await serve(['-m', 'post', '-v', 7], (_, response) => (answer = response));
        await theirs.prints('t:ACK c:0.00');
        answer.end('late');
        expect(await theirs.exited()).to.equal(0);
        expect(theirs.output).to.match(/t:CON c:2\.05.*'late'/);
      });

      it('refuses an unknown critical option', async () => {
        const theirs = await serve(['-O', '65001,x'], (_, response) => response.end());
        await theirs.prints(/4\.02 .*65001/);
      });

      it('sends a non-confirmable observer notifications of that type', async () => {
        let observer;
        const theirs = await serve(['-s', 60, '-N', '-v', 7], (_, response) => {
          (observer = response).write('value 1');
        });
        await theirs.prints('value 1');
        observer.write('value 2');
        const [, type] = await theirs.prints(/t:(\w+) c:2\.05.*value 2/);
        expect(type).to.equal('NON');
      });

      it('notifies an observer in blocks', async () => {
        const values = ['a', 'b', 'c'].map((letter) => `${letter.repeat(2500)}.`);
        const observers = [];
        const theirs = await serve(['-s', 60], (_, response) => {
          observers.push(response);
          response.write(values[0]);
        });
        for (const [index, value] of values.entries()) {
          if (index > 0) observers[0].write(value);
          await theirs.prints(value);
        }
        expect(observers).to.have.length(1);
      });

      it('notifies an observer until it leaves', async () => {
        let observer;
        const theirs = await serve(['-s', 60, '-w'], (request, response) => {
          if (request.headers.Observe === 0) (observer = response).write('value 1');
          else response.end();
        });
        await theirs.prints('value 1');
        for (const value of ['value 2', 'value 3']) {
          observer.write(value);
          await theirs.prints(value);
        }
        theirs.signal('SIGINT');
        await once(observer, 'finish');
      });
    });
  });
}
