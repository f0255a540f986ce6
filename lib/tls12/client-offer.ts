import { EMPTY } from '../base/bytes.js';
import type { ClientContext, VersionOffer } from '../handshake/context.js';
import type { CachedSession } from '../handshake/resumable.js';
import {
  encryptThenMac,
  extendedMasterSecret,
  type ExtensionEntry,
  include,
  pointFormats,
  renegotiationInfo,
  sessionTicket,
  signatureAlgorithms,
  supportedGroups,
} from '../messages/extensions.js';
import { usesCbc, usesEcdhe, usesPsk } from '../messages/suites.js';
import { continueAsClient, type SignedClient12 } from './client.js';
import { renegotiatedConnection } from './renegotiation-info.js';

export function offerAsClient(
  context: ClientContext,
  offered: CachedSession | undefined,
  signed: SignedClient12,
): VersionOffer {
  const { sessionId = EMPTY, ticket = EMPTY } = offered?.saved ?? {};
  return {
    protocol: '1.2',
    suites: context.policy.suites12,
    // With a ticket we make up a session ID, which the server echoes if it accepts the ticket (RFC 5077 §3.4).
    sessionId: ticket.length > 0 ? context.policy.crypto.randomBytes(32) : sessionId,
    extensions: offerExtensions(context, offered),
    continueAsClient: (offer, hello) => continueAsClient(context, offer, hello, offered, signed),
  };
}

function offerExtensions(context: ClientContext, offered: CachedSession | undefined): ExtensionEntry[] {
  const { suites12: suites, groups12: groups, resumption, publicKeyCode } = context.policy;
  const ecdhe = suites.some(usesEcdhe);
  const takesTickets = resumption?.tickets === true && !context.previous;
  return [
    ...include(supportedGroups, ecdhe ? groups.map(({ id }) => id) : undefined),
    ...include(pointFormats, ecdhe ? true : undefined),
    ...include(signatureAlgorithms, suites.every(usesPsk) ? undefined : publicKeyCode().SCHEME_IDS),
    ...include(encryptThenMac, suites.some(usesCbc) || undefined),
    ...include(extendedMasterSecret, true),
    ...include(renegotiationInfo, renegotiatedConnection(context, 'client')),
    ...include(sessionTicket, takesTickets ? (offered?.saved.ticket ?? EMPTY) : undefined),
  ];
}
