import { expect } from 'chai';
import { map, NEVER, Subject, timer } from 'rxjs';
import sinon from 'sinon';
import { fromServer, overhearSealing, recordsOf } from '../support/wire.js';
import { PROTOCOLS, PSK, World } from '../support/world.js';
import { faultsOf, KEY, peekableStore, storeInMemory } from './handover-support.js';

const DOWN = new Error('down');
const reasonsOf = ({ closings }) => closings.map(({ reason }) => reason);

let world, store;

function start(options = {}) {
  const when = new Subject();
  const server = world.server({ psk: PSK, ...options, handover: { keys: [KEY], store, when } });
  function handOver() {
    when.next();
    world.advance(0);
  }
  return Object.assign(server, { handOver });
}

function connect() {
  const [first, client] = [start(), world.client({ psk: PSK, groups: ['x25519'] })];
  world.advance(100);
  expect(world.echoes(client)).to.be.true;
  return { first, client };
}

/** The store does as it is asked, and its answer is lost. */
function loseAnswer(method) {
  const real = store[method];
  return sinon.stub(store, method).callsFake((...values) => {
    real(...values);
    throw DOWN;
  });
}

for (const protocol of PROTOCOLS) {
  describe(`a hand-over in ${protocol} whose write fails`, () => {
    overhearSealing();
    beforeEach(() => ([world, store] = [new World({ protocol }), storeInMemory()]));
    afterEach(() => sinon.restore());

    it('sends close_notify, and errors with the cause', () => {
      const { first, client } = connect();
      sinon.stub(store, 'put').throws(new Error('ENOSPC'));
      first.handOver();
      world.advance(10);
      expect([reasonsOf(client), first.error.code]).to.deep.equal([['peer'], 'store_failed']);
      expect(first.error.message).to.contain('ENOSPC').and.contain('1 session(s) got close_notify');
    });

    it('sends close_notify when the store answers nothing at all', () => {
      const { first, client } = connect();
      for (const method of ['put', 'claim']) sinon.stub(store, method).returns(NEVER);
      first.handOver();
      world.advance(60_010);
      expect([reasonsOf(client), first.error.code, world.clock.pending]).to.deep.equal([
        ['peer'],
        'store_failed',
        0,
      ]);
    });

    it('waits only briefly for the store to say whether the write landed', () => {
      const { first, client } = connect();
      sinon.stub(store, 'put').throws(DOWN);
      sinon.stub(store, 'claim').returns(NEVER);
      first.handOver();
      world.advance(510);
      expect(reasonsOf(client)).to.deep.equal(['peer']);
    });

    it('keeps a successor from importing the closed sessions, if the write did land', () => {
      const { first, client } = connect();
      loseAnswer('put');
      first.handOver();
      world.advance(10);
      expect([reasonsOf(client), store.parcels.length, start().sessions]).to.deep.equal([['peer'], 1, []]);
    });

    it('repeats no record number, though the write landed and a successor imports it', () => {
      const { first } = connect();
      loseAnswer('put');
      const claim = sinon.stub(store, 'claim').throws(DOWN);
      const before = world.packets.length;
      first.handOver();
      claim.restore();
      const { session } = start();
      session.send('command');
      session.close();
      const records = world.packets.slice(before).filter(fromServer).flatMap(recordsOf);
      const [{ epoch, sequence }] = records;
      expect(records.map((record) => [record.type, record.epoch, record.sequence])).to.deep.equal([
        [21, epoch, sequence],
        [23, epoch, sequence + 1],
        [21, epoch, sequence + 2],
      ]);
    });

    it('leaves the sessions alone that a successor has claimed already', () => {
      const { first, client } = connect();
      loseAnswer('put');
      const claim = sinon.stub(store, 'claim').returns(false);
      first.handOver();
      claim.restore();
      start();
      expect([first.error.code, world.echoes(client)]).to.deep.equal(['store_failed', true]);
    });

    it('sends close_notify if it is unsubscribed while the store hangs', () => {
      const { first, client } = connect();
      sinon.stub(store, 'put').callsFake((_queue, parcel) => store.parcels.push(parcel) && NEVER);
      first.handOver();
      first.stop();
      world.advance(10);
      expect([reasonsOf(client), world.clock.pending, start().sessions]).to.deep.equal([['peer'], 0, []]);
    });

    it('still stores a session whose end has made the user unsubscribe', () => {
      const { first, client } = connect();
      first.session.whenClosed.subscribe(() => first.stop());
      first.handOver();
      start();
      expect(world.echoes(client)).to.be.true;
    });
  });
}

describe('a hand-over whose second write fails', () => {
  afterEach(() => sinon.restore());

  it('closes the sessions of that parcel, and no others', () => {
    [world, store] = [new World({ delay: 0 }), storeInMemory()];
    const options = { psk: PSK, ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256'], resumption: false };
    const first = start(options);
    const clients = Array.from({ length: 502 }, () => world.client(options));
    sinon.stub(store, 'put').callThrough().onSecondCall().throws(DOWN);
    first.handOver();
    const second = start(options);
    const open = clients.filter(({ session }) => session.isOpen);
    for (const { session } of open) session.send('hello');
    expect([open.length, second.sessions.length, second.received.length]).to.deep.equal([500, 500, 500]);
  });
});

const STORES = { take: storeInMemory, peek: peekableStore };

for (const [read, makeStore] of Object.entries(STORES)) {
  describe(`an import from a store with ${read}`, () => {
    let client;
    beforeEach(() => {
      [world, store] = [new World(), makeStore()];
      const pair = connect();
      pair.first.handOver();
      client = pair.client;
    });
    afterEach(() => sinon.restore());

    for (const methods of [[read], ['claim'], ['claim', 'put']]) {
      it(`is tried again when ${methods.join(' and ')} fail for 7 s, and reports that once`, () => {
        for (const method of methods) sinon.stub(store, method).throws(DOWN);
        const second = start();
        world.advance(7000);
        sinon.restore();
        world.advance(1000);
        expect([second.sessions.length, world.echoes(client), store.parcels]).to.deep.equal([1, true, []]);
        expect(faultsOf(second)).to.deep.equal(['The handover.store failed: down']);
      });
    }

    it('is given up after the lifetime, and says so', () => {
      const reading = sinon.stub(store, read).throws(DOWN);
      const second = start();
      world.advance(60_000);
      expect(faultsOf(second).at(-1)).to.contain('given up').and.contain('down');
      reading.resetHistory();
      world.advance(60_000);
      expect([reading.called, second.error]).to.deep.equal([false, undefined]);
    });

    it('does not hold up the next hand-over while the store fails', () => {
      const reading = sinon.stub(store, read).throws(DOWN);
      const second = start();
      second.handOver();
      reading.restore();
      expect([second.completed, start().sessions.length]).to.deep.equal([true, 1]);
    });

    it('leaves the parcel in the store, and no timer, if it is unsubscribed before its claim', () => {
      client.stop();
      world.advance(100);
      sinon.stub(store, 'claim').returns(NEVER);
      start().stop();
      expect([store.parcels.length, world.clock.pending]).to.deep.equal([1, 0]);
    });

    it('reports the sessions that it had claimed when it was unsubscribed', () => {
      const second = start({ psk: () => NEVER });
      second.stop();
      expect(faultsOf(second).join()).to.contain('1 session(s) are lost');
    });

    it('imports one of two copies, even if the store grants every claim', () => {
      store.put('192-0-2-1-5684', store.parcels[0].slice());
      sinon.stub(store, 'claim').returns(true);
      const second = start();
      second.session.close();
      expect([second.sessions.length, second.failures]).to.deep.equal([1, []]);
    });

    it('reports a parcel that is not bytes', () => {
      sinon.stub(store, read).returns('text');
      expect(faultsOf(start()).join()).to.contain('not a Uint8Array');
    });

    it('says by how much a parcel has expired, and that the clock may be wrong', () => {
      world.advance(3_600_000);
      expect(faultsOf(start()).join()).to.match(/1 session.*expired 3540 s ago.*clocks differ/);
    });
  });
}

describe('an import from a store that can peek', () => {
  let client;
  beforeEach(() => {
    [world, store] = [new World(), peekableStore()];
    const pair = connect();
    pair.first.handOver();
    client = pair.client;
  });
  afterEach(() => sinon.restore());

  for (const method of ['peek', 'claim', 'remove']) {
    it(`survives the loss of the answer to ${method}`, () => {
      const lossy = loseAnswer(method);
      const second = start();
      lossy.restore();
      world.advance(100);
      expect([second.sessions.length, world.echoes(client), store.parcels]).to.deep.equal([1, true, []]);
    });
  }

  it('leaves the parcel in the store until its claim is granted', () => {
    sinon.stub(store, 'claim').returns(timer(50, world.clock).pipe(map(() => true)));
    start();
    world.advance(49);
    expect(store.parcels).to.have.length(1);
    world.advance(1);
    expect(store.parcels).to.be.empty;
  });

  it('reaches a parcel behind many that do not open, and leaves those', () => {
    const queue = '192-0-2-1-5684';
    const parcel = store.take(queue);
    for (let count = 0; count < 30; count++) store.put(queue, Uint8Array.of(1, count));
    store.put(queue, parcel);
    expect([start().sessions.length, store.parcels.length]).to.deep.equal([1, 30]);
  });

  it('ends, and imports nothing twice, if the store removes nothing', () => {
    sinon.stub(store, 'remove');
    const second = start();
    second.stop();
    expect([second.sessions.length, start().sessions.length]).to.deep.equal([1, 0]);
  });

  it('ends if the store gives the same parcel at every place', () => {
    sinon.stub(store, 'peek').returns(store.parcels[0]);
    const second = start();
    second.handOver();
    expect([second.sessions.length, second.completed]).to.deep.equal([1, true]);
  });
});
