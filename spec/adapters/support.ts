import { once } from 'node:events';
import { dtlsClient, dtlsServer, tlsClient, tlsServer } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { onTeardown } from '../interop/support/teardown.js';
import { Connections } from '../support/connections.js';
import { PSK } from '../support/world.js';

/** Subscribes until the test ends, and gives the list that the sessions go into. Nothing listens to them. */
export function sessionsOf(source, onSession = undefined) {
  const sessions = [];
  const subscription = source.subscribe({
    next(session) {
      sessions.push(session);
      onSession?.(session);
    },
    // The session's `closed` has the same error.
    error: () => undefined,
  });
  onTeardown(() => subscription.unsubscribe());
  return sessions;
}

/** Both ends of a session on a link that delivers at once. */
export function dtlsPair({ client = {}, server = {} } = {}) {
  const link = simulatedLink();
  const servers = sessionsOf(link.server.pipe(dtlsServer({ psk: PSK, ...server })));
  const clients = sessionsOf(link.client.pipe(dtlsClient({ psk: PSK, ...client })));
  return { client: clients[0], server: servers[0], link };
}

/** The same with TLS on a connection, whose `ends` can be paused and cut. */
export function tlsPair() {
  const network = new Connections('tcp', 0);
  const servers = sessionsOf(network.accepted.pipe(tlsServer({ psk: PSK })));
  const clients = sessionsOf(network.dialling.pipe(tlsClient({ psk: PSK })));
  return { client: clients[0], server: servers[0], ends: network.ends };
}

/** Lets all happen that needs no timer. */
export async function settled(turns = 3) {
  for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
}

export const errorOf = async (emitter) => (await once(emitter, 'error'))[0];

/** Sends a CoAP request, and gives the response. */
export async function ask(agent, params = {}, body = undefined) {
  return (await once(agent.request(params).end(body), 'response'))[0];
}

/** The parameters of a PUT in blocks of 512 bytes. */
export const IN_BLOCKS = { method: 'PUT', options: { Block1: Buffer.of(5) } };
