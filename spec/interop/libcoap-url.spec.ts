import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { randomBytes } from 'node:crypto';
import { firstValueFrom, lastValueFrom, toArray } from 'rxjs';
import { coapObserve, coapRequest } from '../../adapters/coap.js';
import { formatAddress } from '../../index.js';
import { blocksOf, read } from '../docs/pages.js';
import { mutualAuth } from './support/credentials.js';
import { libcoap } from './support/libcoap.js';
import { describePeer } from './support/meeting.js';
import { Program } from './support/program.js';
import { LOOPBACK } from './support/sockets.js';
import { watch } from './support/watch.js';

const psk = { identity: 'sensor-7', key: Buffer.from('sixteen byte key') };
const peer = libcoap('openssl');

/** A server on which a PUT makes a resource. `restart` ends it with a signal, and starts another on its port. */
async function serve({ host = LOOPBACK, server = { psk }, client = { psk } } = {}) {
  const { program, port } = await peer.serve(host, server, ['-d', 5]);
  const url = (path) => `coaps://${formatAddress({ host, port })}${path}`;
  const ask = (path, options = {}) => lastValueFrom(coapRequest(url(path), { ...client, ...options }));
  const put = (path, payload) => ask(path, { method: 'PUT', payload });
  async function restart(signal) {
    program.signal(signal);
    await program.exited();
    await peer.serve(host, server, ['-d', 5, '-p', port - 1]);
  }
  return { port, url, ask, put, restart };
}

const shows = (seen, expected) => seen.until(({ values }) => values.some(({ text }) => text === expected));

describePeer(peer, 'CoAP by URL', () => {
  it('GETs a resource over IPv6 with certificates', async () => {
    const { code, ok, text } = await (await serve({ host: '::1', ...mutualAuth() })).ask('/');
    expect(`${code} ${ok} ${text}`).to.match(/^2\.05 true This is a test server made with libcoap/);
  });

  it('PUTs a body in blocks with its format, GETs it back and DELETEs it', async () => {
    const { ask } = await serve();
    const payload = randomBytes(5000);
    expect((await ask('/a%20b', { method: 'PUT', payload, format: 'application/cbor' })).code).to.equal(
      '2.01',
    );
    expect(await ask('/a%20b')).to.deep.include({ payload, format: 'application/cbor' });
    expect((await ask('/.well-known/core')).text).to.include('</a%20b>');
    expect((await ask('/a%20b', { method: 'DELETE' })).code).to.equal('2.02');
    expect(await ask('/a%20b')).to.include({ code: '4.04', ok: false });
  });

  it('sends a query, and gets a separate response', async () => {
    expect((await (await serve()).ask('/async?1')).text).to.equal('done');
  });

  it('emits one response and completes if the resource cannot be observed', async () => {
    const { url } = await serve();
    const codes = async (path) =>
      (await firstValueFrom(coapObserve(url(path), { psk }).pipe(toArray()))).map(({ code }) => code);
    expect([await codes('/'), await codes('/missing')]).to.deep.equal([['2.05'], ['4.04']]);
  });

  for (const signal of ['SIGKILL', 'SIGTERM']) {
    it(`observes through a restart by ${signal}`, async () => {
      const { url, put, restart } = await serve();
      await put('/temperature', 'one');
      const seen = watch(coapObserve(url('/temperature'), { psk, renewAfter: 200, answerWithin: 1500 }));
      await shows(seen, 'one');
      await restart(signal);
      await put('/temperature', 'two');
      await shows(seen, 'two');
      const large = randomBytes(2000).toString('hex');
      await put('/temperature', large);
      await shows(seen, large);
    });
  }
});

/** Runs the snippet of the manual that has this text, after `edit`, in a process of its own. */
function runSnippet(text, edit) {
  const { code } = blocksOf(read('docs/adapters.md')).find((block) => block.code.includes(text));
  const script = `const psk = { identity: '${psk.identity}', key: Buffer.from('${psk.key}') };\n${edit(code)}`;
  return new Program(process.execPath, [
    ...['--import=./spec/support/typescript.js', '--conditions=rxjs-dtls-source', '--input-type=module'],
    ...['--eval', transformSync(script, { loader: 'ts' }).code],
  ]);
}

describePeer(peer, 'the CoAP of the manual', () => {
  it('asks and observes by URL, and never loads the coap package', async () => {
    const { url, put } = await serve();
    await put('/temperature', 'one');
    const listModules = `
      import { createRequire } from 'node:module';
      process.stdin.once('data', () => console.log(Object.keys(createRequire(import.meta.url).cache).join(), 'listed'));`;
    const program = runSnippet(
      'coapObserve(',
      (code) => code.replaceAll('coaps://localhost', url('')) + listModules,
    );
    await Promise.all([program.prints('2.01\n'), program.prints('one\n')]);
    program.write('\n');
    await program.prints('listed');
    expect(program.output).to.include('/coap-packet/').and.not.include('/node_modules/coap/');
  });

  it('has an observer on the coap package that survives a restart of its server', async () => {
    const { port, put, restart } = await serve();
    await put('/temperature', 'one');
    const program = runSnippet('coapAgent(', (code) =>
      code
        .replace("'localhost', port: 5684", `'${LOOPBACK}', port: ${port}`)
        .replace('5_000', '1000')
        .replace('10_000', '300'),
    );
    await program.prints('one\n');
    // Its new observation must not come before the resource is there again.
    program.signal('SIGSTOP');
    await restart('SIGKILL');
    await put('/temperature', 'two');
    program.signal('SIGCONT');
    await program.prints('two\n');
    await put('/temperature', 'three');
    await program.prints('three\n');
  });
});
