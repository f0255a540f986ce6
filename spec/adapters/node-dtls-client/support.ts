import { dtls as original } from 'node-dtls-client';
import { dtls as ours } from '../../../adapters/node-dtls-client.js';
import { LOOPBACK } from '../../interop/support/sockets.js';
import { onTeardown } from '../../interop/support/teardown.js';

export { original, ours };

/** The key is text, since libcoap takes no other. */
export const PSK = { identity: 'sensor-7', key: Buffer.from('sixteen byte key') };

export const GCM = 'TLS_PSK_WITH_AES_128_GCM_SHA256';

/** A confirmable CoAP GET of the root, with message ID 0x1234 (RFC 7252 §3). */
export const GET = Buffer.from([0x40, 0x01, 0x12, 0x34]);

/** Has libcoap's server send no PSK identity hint, which the original cannot read before its version 2.0.3. */
export const NO_HINT = ['-h', ''];

/** The timeout is far off, so that a busy machine does not bring a retransmission or a failure. */
export const optionsFor = ({ port }, more = {}) => ({
  type: 'udp4',
  address: LOOPBACK,
  port,
  psk: { [PSK.identity]: PSK.key },
  ciphers: [GCM],
  timeout: 15_000,
  ...more,
});

/** A value as it can be compared between two runs, each of which has a server of its own. */
function described(value, options) {
  if (Buffer.isBuffer(value)) return `Buffer ${value.toString('latin1')}`;
  if (value instanceof Error) return String(value);
  return value?.port === options.port ? { ...value, port: 'server' } : value;
}

/**
 * Runs `program(socket, note)` on a new socket of either package. Gives each event with its arguments, and each call
 * of a `note(name)`, in their order, once the socket has ended and the event loop has turned twice.
 */
export async function trace(dtls, options, program = undefined) {
  const log = [];
  const note =
    (name) =>
    (...values) =>
      void log.push([name, ...values.map((value) => described(value, options))]);
  const socket = dtls.createSocket(options, note('message callback'));
  for (const event of ['listening', 'connected', 'message', 'error', 'close']) socket.on(event, note(event));
  let hasEnded = false;
  const ended = new Promise((resolve) => socket.on('close', resolve).on('error', resolve));
  onTeardown(() => hasEnded || socket.close());
  const running = program?.(socket, note);
  await Promise.all([ended.then(() => (hasEnded = true)), running]);
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  return log;
}

export const namesOf = (log) => log.map(([name]) => name);

/** A program that closes the socket as soon as it can send. */
export const connectAndClose = (socket) => void socket.on('connected', () => socket.close());

/** Calls `action`, and gives whether it threw. */
export function throws(action) {
  try {
    action();
    return false;
  } catch {
    return true;
  }
}
