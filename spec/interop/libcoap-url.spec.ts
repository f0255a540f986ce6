import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { firstValueFrom, toArray } from 'rxjs';
import { coapObserve } from '../../adapters/coap.js';
import { mutualAuth } from './support/credentials.js';
import { peer, psk, serve } from './support/libcoap-resources.js';
import { describePeer } from './support/meeting.js';
import { watch } from './support/watch.js';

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
