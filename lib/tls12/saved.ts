import { EMPTY } from '../base/bytes.js';
import { GROUPS } from '../messages/algorithms.js';
import { saveIdentity } from '../persist/save-identity.js';
import type { SavedSession } from '../persist/saved-session.js';
import type { FinishedHandshake } from './finished.js';

/** Returns the state from which a full handshake can be resumed, valid for `lifetime` from now. */
export function save(
  { context, parameters, keys, identity }: FinishedHandshake,
  lifetime: number,
): SavedSession {
  const { secret, psk } = keys;
  const created = context.now();
  return {
    version: context.policy.dialect.v12,
    suite: parameters.suite.id,
    group: GROUPS.find(({ name }) => name === parameters.negotiated.group)?.id,
    fragmentLength: parameters.fragmentLength,
    created,
    expires: created + lifetime,
    secret,
    servername: parameters.negotiated.servername,
    peer: saveIdentity(context.policy, identity, secret, psk),
    sessionId: EMPTY,
    ticket: EMPTY,
  };
}
