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
      async function connect(host = LOOPBACK) {
        const { ours } = await meet(peer, 'client', { ...setup, host, flags: ['-d', 1] });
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

      it('observes each change of a resource', async () => {
        const agent = await connect();
        const put = (value) => ask(agent, { method: 'PUT', pathname: '/new' }, value);
        await put('one');
        const changes = (await ask(agent, { pathname: '/new', observe: true }))[Symbol.asyncIterator]();
        expect(String((await changes.next()).value)).to.equal('one');
        for (const value of ['two', 'three']) {
          await put(value);
          expect(String((await changes.next()).value)).to.equal(value);
        }
      });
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

      it('answers a GET in blocks', async () => {
        const file = scratchFile();
        const theirs = await serve(['-o', file], (_, response) => response.end(BODY));
        expect(await theirs.exited()).to.equal(0);
        expect(readFileSync(file).equals(BODY)).to.equal(true);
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
