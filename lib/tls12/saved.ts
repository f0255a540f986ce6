import { EMPTY } from '../base/bytes.js';
import { GROUPS } from '../messages/algorithms.js';
import { saveIdentity } from '../persist/save-identity.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { Closed } from './finished.js';

/** The state to resume a full handshake from, for `lifetime` from now. */
export function save({ context, terms, keys, identity }: Closed, lifetime: number): SavedSession {
  const { secret, psk } = keys;
  const created = context.now();
  return {
    version: context.policy.dialect.v12,
    suite: terms.suite.id,
    group: GROUPS.find(({ name }) => name === terms.negotiated.group)?.id,
    fragmentLength: terms.fragmentLength,
    created,
    expires: created + lifetime,
    secret,
    servername: terms.negotiated.servername,
    peer: saveIdentity(context.policy, identity, secret, psk),
    sessionId: EMPTY,
    ticket: EMPTY,
  };
}
