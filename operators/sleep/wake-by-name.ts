import { EMPTY, filter, first, type Observable, share, switchMap } from 'rxjs';
import { isSameAddress } from '../../lib/base/address.js';
import { nameOf } from '../../lib/identity/identity.js';
import { nameKey } from '../../lib/sleep/store-keys.js';
import type { Session } from '../types/session.js';
import type { Sleepers, WakingLink } from './sleepers.js';
import { check, type Found, takeSession, withSleeper } from './take-session.js';

type Links = readonly [WakingLink, ...WakingLink[]];

/** The body of `wake`. */
export function wakeByName(sleepers: Sleepers, name: string): Observable<Session> {
  return sleepers.links.pipe(
    first((links): links is Links => links.length > 0),
    switchMap((links) => lookUp(sleepers, links, name)),
  );
}

function lookUp(sleepers: Sleepers, links: Links, name: string): Observable<Session> {
  const { store } = sleepers;
  const { settings, runtime } = links[0].endpoint;

  function wake(found: Found) {
    const { local } = found.session;
    const link = links.find(({ endpoint }) => isSameAddress(endpoint.link.local, local)) ?? links[0];
    return check(sleepers, link, found.session).pipe(
      // Another device may have fallen asleep at that address since.
      filter(({ identity }) => nameOf(identity) === name),
      switchMap((established) => takeSession(sleepers, link, found, established)),
    );
  }

  return store.get(nameKey(settings.crypto, name)).pipe(
    switchMap((slot) => {
      const pointer = store.open(slot);
      return pointer?.kind === 'name' ? withSleeper(sleepers, runtime.now, pointer.key, wake) : EMPTY;
    }),
    // To stop halfway could lose a session that has left the store.
    share({ resetOnRefCountZero: false }),
  );
}
