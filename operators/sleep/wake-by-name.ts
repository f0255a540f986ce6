import {
  defaultIfEmpty,
  EMPTY,
  filter,
  first,
  map,
  type Observable,
  share,
  switchMap,
  take,
  takeUntil,
  throwIfEmpty,
} from 'rxjs';
import { type Address, formatAddress, isSameAddress } from '../../lib/base/address.js';
import { DtlsError } from '../../lib/base/errors.js';
import { nameOf } from '../../lib/identity/identity.js';
import { nameKey } from '../../lib/sleep/store-keys.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { Session } from '../types/session.js';
import type { Sleepers, WakingLink } from './sleepers.js';
import { check, type Found, takeSession, withSleeper } from './take-session.js';

/** How long to wait for a link that fits, since the links of a server come up one after another. */
const LINK_PATIENCE = 1000;

type Links = readonly [WakingLink, ...WakingLink[]];

/** The body of `wake`. */
export function wakeByName(sleepers: Sleepers, name: string): Observable<Session> {
  return sleepers.links.pipe(
    first((links): links is Links => links.length > 0),
    switchMap(([{ endpoint }]) => lookUp(sleepers, endpoint, name)),
  );
}

/**
 * Finds the link on which to wake a session. The port must match, since a device hears only the port that it has
 * dialled. The host may differ, as between gateways behind one address.
 */
function linkFor({ links, store }: Sleepers, local: Address): Observable<WakingLink> {
  const isAlike = ({ host, port }: Address): boolean =>
    port === local.port && host.includes(':') === local.host.includes(':');
  const choose = (all: readonly WakingLink[]): WakingLink | undefined =>
    all.find(({ endpoint }) => isSameAddress(endpoint.link.local, local)) ??
    all.find(({ endpoint }) => isAlike(endpoint.link.local));
  const problem = `The session fell asleep on ${formatAddress(local)}, and this server has no link with that port.`;
  return links.pipe(
    map(choose),
    filter((link) => link !== undefined),
    take(1),
    takeUntil(store.wait(LINK_PATIENCE).pipe(defaultIfEmpty(0))),
    throwIfEmpty(() => new DtlsError('invalid_link', problem)),
  );
}

function lookUp(sleepers: Sleepers, { settings, runtime }: Endpoint, name: string): Observable<Session> {
  const { store } = sleepers;

  function wakeOn(link: WakingLink, found: Found) {
    const rival = link.rivalOf(found.session.live);
    if (rival) throw rival;
    return check(sleepers, link, found.session).pipe(
      // Another device may have fallen asleep at that address since.
      filter(({ identity }) => nameOf(identity) === name),
      switchMap((established) => takeSession(sleepers, link, found, established)),
    );
  }

  const wake = (found: Found) =>
    linkFor(sleepers, found.session.local).pipe(switchMap((link) => wakeOn(link, found)));

  return store.get(nameKey(settings.crypto, name)).pipe(
    switchMap((slot) => {
      const pointer = store.open(slot);
      return pointer?.kind === 'name' ? withSleeper(sleepers, runtime.now, pointer.key, wake) : EMPTY;
    }),
    // The work goes on after an unsubscribe, since stopping halfway could lose a session that has left the store.
    share({ resetOnRefCountZero: false }),
  );
}
