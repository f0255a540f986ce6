// What gateways share through Redis: the state for resumption, and the sessions of one that restarts.
import { createClient } from 'redis';
import type { Observable } from 'rxjs';
import type { ServerOptions } from 'rxjs-dtls';
import { redisHandoverStore, redisSessionStore } from 'rxjs-dtls/redis';
import { handoverKey } from './keys.js';

export type ClusterOptions = Pick<ServerOptions, 'resumption' | 'handover'>;

export function joinCluster(url: string, secret: string, stopping: Observable<unknown>): ClusterOptions {
  const client = createClient({ url });
  const complain = (error: Error) => console.error(`Redis: ${error.message}`);
  // Not awaited: devices are served while Redis is down.
  client.on('error', complain).connect().catch(complain);
  return {
    resumption: { store: redisSessionStore(client), tickets: false },
    handover: { keys: [handoverKey(secret)], store: redisHandoverStore(client), when: stopping },
  };
}
