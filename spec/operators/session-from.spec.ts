import { expect } from 'chai';
import { EMPTY, finalize, firstValueFrom, repeat } from 'rxjs';
import sinon from 'sinon';
import { dtlsClient, sessionFrom } from '../../index.js';
import { PSK, text, World } from '../support/world.js';

describe('sessionFrom', () => {
  function start(psk = PSK) {
    const world = new World();
    const freed = sinon.spy();
    const client = world.link.client.pipe(finalize(freed), dtlsClient({ psk, scheduler: world.clock }));
    return { world, freed, client, server: world.server() };
  }

  it('gives an open session, with the messages that came before the await', async () => {
    const { world, server, client, freed } = start();
    const promise = sessionFrom(client);
    world.advance(100);
    server.session.send('early');
    world.advance(10);
    const session = await promise;
    session.send('echo');
    world.advance(20);
    expect(freed.called).to.be.false;
    server.session.close();
    world.advance(10);
    const events = [];
    for await (const { data, reason } of session) events.push(reason ?? text(data));
    expect(events).to.deep.equal(['early', 'echo', 'peer']);
  });

  it('frees the transport when the session closes, after close_notify, and connects no more', async () => {
    const { world, server, client, freed } = start();
    const promise = sessionFrom(client.pipe(repeat()));
    world.advance(100);
    (await promise).close();
    world.advance(1000);
    expect(server.closings.map(({ reason }) => reason)).to.deep.equal(['peer']);
    expect([freed.callCount, server.sessions.length, world.clock.pending]).to.deep.equal([1, 1, 0]);
  });

  it('rejects with the error of the handshake', async () => {
    const { world, client } = start({ ...PSK, identity: 'stranger' });
    const promise = sessionFrom(client).catch((error) => error);
    world.advance(100);
    expect(await promise).to.include({ code: 'alert_received', alert: 'unknown_psk_identity' });
  });

  it('rejects if the client completes without a session', async () => {
    expect(await sessionFrom(EMPTY).catch(({ code }) => code)).to.equal('transport_failed');
  });

  it('is named by the error of a session that firstValueFrom has closed', async () => {
    const { world, client } = start();
    const promise = firstValueFrom(client);
    world.advance(100);
    const session = await promise;
    expect(() => session.send('late')).to.throw(/firstValueFrom.*sessionFrom/);
  });
});
