import { PSK } from '../../support/world.js';
import { hex } from './credentials.js';
import { script } from './script.js';

const GATEWAY = new URL('../sleep-gateway.ts', import.meta.url);

/** `store` has the last arguments of that program. */
export async function startSleepGateway(name, port, store) {
  const gateway = script(GATEWAY, [name, port, hex(PSK.key), ...store]);
  await gateway.prints('listening');
  return gateway;
}

/** What follows `word` on each line that these gateways have printed with it. */
export const linesOf = (gateways, word) =>
  gateways.flatMap(({ output }) =>
    [...output.matchAll(new RegExp(`^${word}\\b ?(.*)\n`, 'gm'))].map(([, rest]) => rest),
  );

/** Every datagram that they have sent. */
export const sentBy = (gateways) => linesOf(gateways, 'sent').map((text) => Buffer.from(text, 'hex'));
