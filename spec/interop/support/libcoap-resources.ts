import { lastValueFrom } from 'rxjs';
import { coapRequest } from '../../../adapters/coap.js';
import { formatAddress } from '../../../index.js';
import { libcoap } from './libcoap.js';
import { LOOPBACK } from './sockets.js';

export const psk = { identity: 'sensor-7', key: Buffer.from('sixteen byte key') };
export const peer = libcoap('openssl');

/** A server on which a PUT makes a resource. `restart` ends it with a signal, and starts another on its port. */
export async function serve({ host = LOOPBACK, server = { psk }, client = { psk } } = {}) {
  const { program, port } = await peer.serve(host, server, ['-d', 5]);
  const url = (path) => `coaps://${formatAddress({ host, port })}${path}`;
  const ask = (path, options = {}) => lastValueFrom(coapRequest(url(path), { ...client, ...options }));
  const put = (path, payload) => ask(path, { method: 'PUT', payload });
  async function restart(signal) {
    program.signal(signal);
    await program.exited();
    await peer.serve(host, server, ['-d', 5, '-p', port - 1]);
  }
  return { port, url, ask, put, restart };
}
