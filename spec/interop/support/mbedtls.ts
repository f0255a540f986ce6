import { join } from 'node:path';
import { hex } from './credentials.js';
import { Program } from './program.js';
import { freePort } from './sockets.js';

const DIRECTORY = process.env.MBEDTLS_PROGRAMS;

function start(name, { host, port }, { psk }, flags, directory = DIRECTORY) {
  return new Program(join(directory, name), [
    ...['dtls=1', `server_addr=${host}`, `server_port=${port}`],
    ...[`psk_identity=${psk.identity}`, `psk=${hex(psk.key)}`],
    ...flags,
  ]);
}

/**
 * The sample programs `ssl_server2` and `ssl_client2` of Mbed TLS 3.5, in the directory that MBEDTLS_PROGRAMS
 * names. The client sends a request and the server a response, `exchanges` times, and then they close.
 */
export const mbedtls = {
  name: 'Mbed TLS',
  isUnpackaged: true,
  needs: ['test -n "$MBEDTLS_PROGRAMS"'],

  async serve(host, options, flags) {
    const port = await freePort(host);
    const program = start('ssl_server2', { host, port }, options, flags);
    await program.prints('Waiting for a remote connection');
    return { program, port };
  },

  dial: (address, options, flags) => start('ssl_client2', address, options, flags),
};

/** The `ssl_client2` of Mbed TLS 2.28, which many devices in the field still run. */
export const mbedtls2 = {
  name: 'Mbed TLS 2.28',
  isUnpackaged: true,
  needs: ['test -n "$MBEDTLS2_PROGRAMS"'],
  dial: (address, options, flags) =>
    start('ssl_client2', address, options, flags, process.env.MBEDTLS2_PROGRAMS),
};

/** Passes the `count`th request and response. `meanwhile` runs once Mbed TLS has spoken and waits for us. */
export async function takeTurn({ ours, theirs }, role, count, meanwhile = () => undefined) {
  const session = await ours.established();
  const line = `turn ${count}\n`;
  if (role === 'client') session.send(line);
  await ours.emits('message', count);
  meanwhile();
  if (role === 'server') session.send(line);
  await theirs.prints(line);
}
