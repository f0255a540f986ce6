import { challengerOf } from '../../../lib/handshake/versions.js';
import type { VerifyCookiesOptions } from '../../verify-cookies.js';
import type { PeerTable } from './peer-table.js';
import type { Service } from './service.js';

/** The options of `verifyCookies` in front of `peers`. */
export function screening(
  { site, policy, cookies, settings }: Service,
  peers: PeerTable,
): VerifyCookiesOptions {
  const { port, runtime } = site;
  return {
    cookies,
    challenger: challengerOf(policy),
    scheduler: runtime.scheduler,
    helloFragments: settings.limits.helloFragments,
    isUnderWay: peers.isUnderWay,
    reply: (datagram, to) => port.send(datagram, to),
    onDrop: runtime.dropped,
    onBadCookie: (from) => runtime.dropped('bad_cookie', from),
    onFailure: runtime.failed,
  };
}
