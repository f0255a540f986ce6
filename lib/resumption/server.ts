import { bytesToHex } from '../bytes.js';
import { serverCircumstances } from '../handshake/circumstances.js';
import type { ServerContext, ServerPolicy } from '../handshake/context.js';
import type { ClientHello } from '../handshake/hello.js';
import { obCert } from '../handshake/key-form-extensions.js';
import type { Task } from '../task.js';
import { recheck } from './recall.js';
import type { Resumable } from './resumable.js';
import type { SavedSession } from './saved-session.js';

export const SESSION_ID_SIZE = 32;

export const storeKey = (sessionId: Uint8Array): string => `server-${bytesToHex(sessionId)}`;

/** A server without a key of its own knows every client by a PSK. */
export function allowsAnonymous({ credentials, trust, clientAuth }: ServerPolicy): boolean {
  return credentials.length > 0 && (trust === undefined || clientAuth === 'optional');
}

/** `recheck`, by a server's standards. */
export function* recheckClient(
  context: ServerContext,
  hello: ClientHello,
  saved: SavedSession,
  servername: string | undefined,
): Task<Resumable | undefined> {
  const { resumption, psk, originBound } = context.policy;
  if (!resumption) return undefined;
  return yield* recheck(context, saved, {
    lifetime: resumption.lifetime,
    ...serverCircumstances(context, servername),
    psk,
    allowsAnonymous: allowsAnonymous(context.policy) && !(originBound && hello.extensions.has(obCert.type)),
  });
}
