import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { redisSessionStore, redisSleepStore } from 'rxjs-dtls/redis';
import { describePeer } from '../interop/support/meeting.js';
import { redis, startRedis } from '../interop/support/redis.js';
import { CLIENTS, connect, emitted } from './redis-clients.js';
import { DAY } from './sleep-kinds.js';
import { bytes, failureOf } from './support.js';

const FIXTURE = new URL('../fixtures/stored/redis-sleep-v1.json', import.meta.url);

for (const name of Object.keys(CLIENTS)) {
  describePeer(redis, `redisSleepStore with the package ${name}`, () => {
    let server, client, store;
    beforeEach(async () => {
      server = await startRedis();
      client = await connect(name, server.url);
      store = redisSleepStore(client);
    });

    it('finds a key of layout 1, and writes only keys that have its prefix and expire', async () => {
      const [[key, hex]] = Object.entries(JSON.parse(readFileSync(FIXTURE, 'utf8')).strings);
      await client.set(key, Buffer.from(hex as string, 'hex'));
      const value = bytes(...Array(17).keys());
      expect(await store.get('session-1')).to.eql(value);

      await store.swap('session-1', value, bytes(1), DAY);
      await redisSleepStore(client, { prefix: 'b/' }).swap('k', undefined, bytes(1), DAY);
      expect(await client.keys('*')).to.have.members([key, 'b/sleep:k']);
      for (const each of [key, 'b/sleep:k']) expect(await client.ttl(each)).to.be.within(86_000, 86_400);
    });

    it('fails at once while Redis is down', async () => {
      server.program.signal('SIGKILL');
      await emitted(client, 'reconnecting');
      for (const error of await Promise.all(
        [store.get('a'), store.swap('a', undefined, bytes(1), DAY)].map(failureOf),
      )) {
        expect(error).to.include({ code: 'store_failed', message: 'The Redis client is not connected.' });
      }
    });

    it('leaves at most 4,000 commands with a Redis that hangs, which do not count against resumption', async () => {
      server.program.signal('SIGSTOP');
      const calls = Array.from({ length: 4000 }, () => store.get('a'));
      expect((await failureOf(store.get('a'))).message).to.include('unanswered');
      calls.push(redisSessionStore(client).get('a'));
      server.program.signal('SIGCONT');
      expect(new Set(await Promise.all(calls))).to.eql(new Set([undefined]));
    });
  });
}
