import { expect } from 'chai';
import { fileHandoverStore } from 'rxjs-dtls/file';
import { redisHandoverStore } from 'rxjs-dtls/redis';
import { describePeer } from '../interop/support/meeting.js';
import { redis, startRedis } from '../interop/support/redis.js';
import { script } from '../interop/support/script.js';
import { CLIENTS, connect } from './redis-clients.js';
import { bytes, temporaryDirectory } from './support.js';

const MINUTE = 60_000;

const KINDS = [
  {
    kind: 'file',
    peer: { name: 'Files', needs: ['command -v stdbuf'] },
    makePlace: temporaryDirectory,
    open: fileHandoverStore,
  },
  ...Object.keys(CLIENTS).map((kind) => ({
    kind,
    peer: redis,
    makePlace: async () => (await startRedis()).url,
    open: async (url) => redisHandoverStore(await connect(kind, url)),
  })),
];

async function drain(store, queue) {
  const parcels = [];
  for (let parcel; (parcel = await store.take(queue));) parcels.push(parcel);
  return parcels;
}

for (const { kind, peer, makePlace, open } of KINDS) {
  describePeer(peer, `a hand-over store (${kind})`, () => {
    let place, one, other;
    beforeEach(async () => {
      place = await makePlace();
      [one, other] = [await open(place), await open(place)];
    });

    it('gives each parcel once, byte for byte, even one that equals another', async () => {
      const large = Uint8Array.from({ length: 100_000 }, (_, index) => index);
      const parcels = [large, bytes(0xff), bytes(0xff)];
      for (const parcel of parcels) await one.put('queue', parcel, MINUTE);
      const hex = (list) => list.map((parcel) => Buffer.from(parcel).toString('hex'));
      expect(hex(await drain(other, 'queue'))).to.have.members(hex(parcels));
      expect(await one.take('queue')).to.be.undefined;
    });

    it('keeps queues apart, and sees a parcel that comes after one ran empty', async () => {
      expect(await other.take('a')).to.be.undefined;
      await one.put('a', bytes(1), MINUTE);
      await one.put('a-b', bytes(2), MINUTE);
      expect([await drain(other, 'a'), await drain(other, 'a-b')]).to.eql([[bytes(1)], [bytes(2)]]);
    });

    it('grants a claim once, whatever becomes of a queue of that name', async () => {
      await one.put('a', bytes(1), MINUTE);
      expect(await one.claim('a', MINUTE)).to.be.true;
      expect(await drain(other, 'a')).to.have.length(1);
      expect([await one.claim('a', MINUTE), await other.claim('a', MINUTE)]).to.eql([false, false]);
      expect(await other.claim('b', MINUTE)).to.be.true;
    });

    it('shows each parcel at its place, until that one is removed', async () => {
      for (const byte of [1, 0xff]) await one.put('queue', bytes(byte), MINUTE);
      const shown = () => Promise.all([0, 1, 2].map((index) => other.peek('queue', index)));
      const [first, second, third] = await shown();
      expect([first, second, third]).to.have.deep.members([bytes(1), bytes(0xff), undefined]);
      expect(await shown()).to.eql([first, second, undefined]);
      for (const store of [one, other]) await store.remove('queue', second);
      expect(await shown()).to.eql([first, undefined, undefined]);
    });

    it('grants a claim again to its claimant, and to no other', async () => {
      const answers = [];
      for (const claimant of ['me', 'me', 'you', undefined]) {
        answers.push(await one.claim('a', MINUTE, claimant));
      }
      expect(answers).to.eql([true, true, false, false]);
    });

    it('gives each claim and each parcel to one of two processes that race', async () => {
      const ids = [...Array(200).keys()];
      for (const id of ids) await one.put('queue', bytes(id), MINUTE);
      const url = new URL('handover-rival.ts', import.meta.url);
      const rival = script(url, [kind, place, ids.length]);
      await rival.prints('ready');

      rival.write('go\n');
      await rival.prints('racing');
      const claims = [];
      for (const id of ids) if (await one.claim(`${id}`, MINUTE)) claims.push(id);
      const parcels = (await drain(one, 'queue')).map(([id]) => id);

      const theirs = JSON.parse((await rival.prints(/won (.*)\n/))[1]);
      expect([...claims, ...theirs.claims]).to.have.members(ids);
      expect([...parcels, ...theirs.parcels]).to.have.members(ids);
    });
  });
}
