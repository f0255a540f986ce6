import { networkInterfaces } from 'node:os';

/**
 * A list of addresses is reused for this many times as long as it took to make, so listing takes at most 2% of the
 * time. One listing takes from microseconds to milliseconds, depending on the number of interfaces.
 */
const REUSE_FACTOR = 50;

let listed: ReadonlySet<string> | undefined;
let expires = -Infinity;
let lastCost = 0;

/** Returns `undefined` where the system refuses to list its interfaces, as Android and some sandboxes do. */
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
  // The lesser of the last two costs counts, since a single slow call, such as the first, says nothing of the next.
  expires = now + REUSE_FACTOR * Math.min(cost, lastCost);
  lastCost = cost;
  return listed;
}

/**
 * Returns a function that tells whether this machine has since lost `localHost`. Returns `undefined` for loopback, and
 * for an address that the system does not list now.
 */
export function lossCheck(localHost: string): (() => boolean) | undefined {
  const [ip = ''] = localHost.split('%');
  if (ip.startsWith('127.') || ip === '::1' || !ownAddresses()?.has(ip)) return undefined;
  return () => ownAddresses()?.has(ip) === false;
}
