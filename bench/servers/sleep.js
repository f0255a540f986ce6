import { randomBytes } from 'node:crypto';
import { load } from './library.js';

async function redisStore(url) {
  const { createClient } = await import('redis');
  return load('./redis').redisSleepStore(await createClient({ url }).connect());
}

/** The option `sleep` of a gateway whose store is the Redis at `url`, or else in `directory`. */
export async function sleepOptions({ after, url, directory }) {
  const store = url ? await redisStore(url) : load('./file').fileSleepStore(directory);
  return { after, store, keys: [randomBytes(32)] };
}
