import { EMPTY, equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import type { ServerContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import { provenPeer, type PendingPeer, resumedPeer } from '../handshake/resumable.js';
import { recheckClient, forgettableSession } from '../handshake/server-resumption.js';
import { findPsk, pskIdentity, unknownPsk } from '../identity/psk.js';
import { type Extensions, findExtension } from '../messages/extensions.js';
import type { ClientHello } from '../messages/hello.js';
import type { Suite13 } from '../messages/suites.js';
import { beforeBinders, offeredPsks, PSK_DHE_KE, PSK_KE, pskModes } from './extensions.js';
import type { Choice } from './server-choice.js';
import { ticketIn, openSaved } from './server-tickets.js';
import { scheduleOf } from './traffic.js';

/** Only this many of a hello's PSKs are tried, since each may cost a call to a hook. Our own client offers two. */
const MAX_IDENTITIES = 4;

export interface SelectedPsk {
  readonly index: number;
  readonly key: Uint8Array;
  readonly peer: PendingPeer;
  /** Whether the PSK is used without a key exchange, and so without forward secrecy. */
  readonly isAlone: boolean;
}

function* findKey(
  context: ServerContext,
  hello: ClientHello,
  identities: readonly Uint8Array[],
  { suite, servername }: { suite: Suite13; servername: string | undefined },
): Task<Omit<SelectedPsk, 'isAlone'> | undefined> {
  const { psk, suites13: suites } = context.policy;
  for (const [index, ticket] of identities.map(ticketIn).entries()) {
    const saved = ticket && (yield* openSaved(context, ticket));
    const resumed = saved && (yield* recheckClient(context, hello, saved, { suites, servername }));
    if (resumed?.suite.hash === suite.hash) {
      return { index, key: resumed.saved.secret, peer: resumedPeer(resumed) };
    }
  }
  if (!psk || suite.hash !== 'sha256') return undefined;
  // A hello lists tickets first. Searching from the end, the hook is seldom asked about another server's ticket.
  for (const [index, name] of [...identities.entries()].reverse()) {
    if (ticketIn(name)) continue;
    const identity = pskIdentity(name);
    const key = yield* findPsk(psk, identity, { address: context.peer, servername });
    if (key) return { index, key, peer: provenPeer(identity) };
  }
  return undefined;
}

/** Selects one of the hello's PSKs and checks its binder (RFC 8446 §4.2.11). The transcript ends with that hello. */
export function* selectPsk(
  context: ServerContext,
  hello: ClientHello,
  { suite, group }: Choice,
  servername: string | undefined,
): Step<SelectedPsk | undefined> {
  const offered = findExtension(hello.extensions, offeredPsks);
  if (!offered) return undefined;
  const { identities, binders } = offered;
  if (identities.length !== binders.length) {
    throw new DtlsError('illegal_parameter', 'The client did not send one binder for each PSK.');
  }
  const modes = findExtension(hello.extensions, pskModes) ?? [];
  const isAlone = !group || !modes.includes(PSK_DHE_KE);
  if (isAlone && !modes.includes(PSK_KE)) return undefined;

  const names = identities.slice(0, MAX_IDENTITIES).map(({ identity }) => identity);
  const found = yield* findKey(context, hello, names, { suite, servername });
  if (!found) return undefined;
  const bound = beforeBinders(context.transcript.bytes13, binders);
  const expected = scheduleOf(context.policy, suite).binder(
    found.key,
    found.peer.resumed !== undefined,
    bound,
  );
  if (!equalBytes(expected, binders[found.index] ?? EMPTY)) {
    const problem = "The binder of the client's hello is wrong. Check for a key mismatch: compare the PSKs.";
    throw new DtlsError('key_mismatch', problem, { alert: 'decrypt_error' });
  }
  // This waits for the binder's check, or whoever has seen a ticket could have its session removed from the store.
  const [{ resumption }, ticket] = [context.policy, ticketIn(names[found.index] ?? EMPTY)];
  if (ticket && resumption && !resumption.ticketKeys) yield forgettableSession(resumption.store, ticket);
  return { isAlone, ...found };
}

export function hasKnownPskMode(extensions: Extensions): boolean {
  return findExtension(extensions, pskModes)?.some((mode) => mode === PSK_DHE_KE || mode === PSK_KE) ?? false;
}

/** Returns the error for a hello that only a PSK could have authenticated, when none of its PSKs was selected. */
export function refusePsks({ extensions }: ClientHello): DtlsError | undefined {
  const last = findExtension(extensions, offeredPsks)?.identities.at(-1);
  if (!last) return undefined;
  if (hasKnownPskMode(extensions)) return unknownPsk(pskIdentity(last.identity));
  const problem =
    "The client's PSK cannot be used, since its psk_key_exchange_modes has no mode that we know.";
  return new DtlsError('no_common_suite', problem);
}

/** The external key by which the client is known, now or in the session that it resumes. */
export function externalKeyOf(psk: SelectedPsk | undefined): Uint8Array | undefined {
  return psk && (psk.peer.resumed ? psk.peer.resumed.psk : psk.key);
}
