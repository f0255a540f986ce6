import { networkInterfaces } from 'node:os';

/** Listing takes from microseconds to milliseconds, with the number of interfaces. This holds it to 2% of the time. */
const REUSE_FACTOR = 50;

let listed: ReadonlySet<string> | undefined;
let expires = -Infinity;
let lastCost = 0;

/** Android and some sandboxes refuse. */
function list(): Set<string> | undefined {
  try {
    return new Set(
      Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address)),
    );
  } catch {
    return undefined;
  }
}

function ownAddresses(): ReadonlySet<string> | undefined {
  const now = performance.now();
  if (now < expires) return listed;
  listed = list();
  const cost = performance.now() - now;
  // One slow call, as the first is, says nothing of the next.
  expires = now + REUSE_FACTOR * Math.min(cost, lastCost);
  lastCost = cost;
  return listed;
}

/**
 * Gives a function that tells whether this machine has since lost an address which it has now. There is none for
 * loopback, or for an address that the system does not list.
 */
export function lossCheck(localHost: string): (() => boolean) | undefined {
  const [ip = ''] = localHost.split('%');
  if (ip.startsWith('127.') || ip === '::1' || !ownAddresses()?.has(ip)) return undefined;
  return () => ownAddresses()?.has(ip) === false;
}
