/* `KIND PLACE COUNT`: at a line on stdin, claims the IDs below COUNT, empties a queue, and prints what it won. */
import { once } from 'node:events';
import { fileHandoverStore } from 'rxjs-dtls/file';
import { redisHandoverStore } from 'rxjs-dtls/redis';
import { CLIENTS } from './redis-clients.js';

const [kind, place, count] = process.argv.slice(2);
const store =
  kind === 'file' ? fileHandoverStore(place) : redisHandoverStore((await CLIENTS[kind](place)).client);
console.log('ready');
await once(process.stdin, 'data');
console.log('racing');

const won = { claims: [], parcels: [] };
for (let id = 0; id < Number(count); id++) if (await store.claim(`${id}`, 60_000)) won.claims.push(id);
for (let parcel; (parcel = await store.take('queue'));) won.parcels.push(parcel[0]);
console.log(`won ${JSON.stringify(won)}`);
