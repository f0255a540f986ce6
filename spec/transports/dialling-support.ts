import { describePeer } from '../interop/support/meeting.js';
import { USRSCTP } from './sctp-support.js';

const END = new URL('dialling-end.ts', import.meta.url);

export const PORT = 5684;
export const NAME = 'gateway.test';

/** A suite for one transport, which is pending if the system lacks what that transport needs. */
export function describeOver(transport, define) {
  if (transport === 'sctp') describePeer(USRSCTP, 'over sctp', define);
  else describe(`over ${transport}`, define);
}

/** Starts `dialling-end.ts` in a namespace. */
export const start = (namespace, kind, options, session = {}) =>
  namespace.node(END, [kind, JSON.stringify(options), JSON.stringify(session)]);

export async function listen(namespace, transport, options = {}, session = {}) {
  const program = start(namespace, `${transport}Listen`, { port: PORT, ...options }, session);
  await program.prints('listening');
  return program;
}

export function dial(namespace, transport, { host, ...options }, session = {}) {
  const url = `ws://${host.includes(':') ? `[${host}]` : host}:${PORT}`;
  const target = transport === 'webSocket' ? { url } : { host, port: PORT };
  return start(namespace, `${transport}Connect`, { ...target, ...options }, session);
}

/** The message is sent once, so none may be lost. */
export async function expectEcho(client, message) {
  client.write(`${message}\n`);
  await client.prints(`got ${message} `);
}
