import { copyBytes, isBytes } from '../base/bytes.js';
import { checkKeys, checkMethods, checkNumber, checkType, invalidOption, listOf } from '../base/check.js';
import { callSyncHook } from '../base/hook.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { ClientPolicy, ServerPolicy } from '../handshake/context.js';
import type { SessionStore } from '../persist/session-store.js';
import { rotatingTicketKeys, type TicketKeys } from '../persist/tickets.js';

/**
 * How sessions are saved, so that a client that connects again skips the certificates, and in version 1.2 the
 * key exchange too. Resumption is on by default, and `resumption: false` switches it off.
 * `docs/reference/sessions.md` says when a session resumes.
 *
 * @example
 * // Resumes across runs of the program.
 * dtlsClient({ ca, resumption: { store: fileSessionStore('/var/lib/sensor') } });
 */
export interface ResumptionOptions {
  /**
   * How long a session can be resumed, in milliseconds from its full handshake. It is at least a second and
   * at most a week. Default: a day.
   */
  readonly lifetime?: number | undefined;
  /**
   * Holds a client's saved sessions, or the sessions that a server keeps by ID in place of a ticket. Default:
   * a {@link memorySessionStore} for this one client or server.
   */
  readonly store?: SessionStore | undefined;
  /**
   * Whether to use tickets, in which the client holds the server's state in sealed form. Default: `true`, but
   * `false` on a server that has a `store` and no `ticketKeys`.
   *
   * - On a server, `true` uses `store` only for clients of version 1.2 that take no tickets. `false` keeps
   *   every session in `store`, and the ticket that version 1.3 needs is then only an ID in that store.
   * - On a client, `false` resumes by session ID alone. Version 1.3 has no session IDs, so the client does
   *   not resume in 1.3, and with `protocol: '1.3'` the option throws.
   */
  readonly tickets?: boolean | undefined;
}

/**
 * A server's resumption, which can also share its tickets with other servers.
 *
 * @example
 * dtlsServer({ cert, key, resumption: { ticketKeys: () => [current, previous] } });
 */
export interface ServerResumptionOptions extends ResumptionOptions {
  /**
   * The secrets that protect tickets, each of 32 or more random bytes. The first seals new tickets, and all
   * of them open tickets. Servers that share these keys resume each other's clients.
   *
   * An array never rotates. To rotate, pass a function, which is called at each use. Change what it returns
   * on all servers in three steps: add the new key last, then put it first, and one `lifetime` later drop the
   * old key.
   *
   * Default: a new random key for each `lifetime`. An expired key is dropped at the next use, not by a timer.
   */
  readonly ticketKeys?: readonly Uint8Array[] | (() => readonly Uint8Array[]) | undefined;
}

/** Makes a store safe to call from a handshake. Without a store, it makes one in memory. */
export type StoreGuard = (store: SessionStore | undefined) => SessionStore;

const DAY = 86_400_000;
const MAX_SECRET = 0xffff;
const KEYS = ['lifetime', 'store', 'tickets'];

function read(options: ResumptionOptions, guard: StoreGuard): NonNullable<ClientPolicy['resumption']> {
  const { lifetime = DAY, store, tickets = true } = options;
  checkType('resumption.tickets', tickets, 'boolean');
  if (store !== undefined) checkMethods('resumption.store', store, ['get', 'set', 'delete']);
  return {
    lifetime: checkNumber('resumption.lifetime', lifetime, 1000, 7 * DAY),
    store: guard(store),
    tickets,
  };
}

export function readClientResumption(
  options: ResumptionOptions | boolean = true,
  guard: StoreGuard,
): ClientPolicy['resumption'] {
  if (typeof options === 'boolean') return options ? read({}, guard) : undefined;
  checkKeys('resumption', options, KEYS);
  return read(options, guard);
}

export function checkSecrets(name: string, keys: unknown): ReturnType<TicketKeys> {
  const isKey = (key: unknown): key is Uint8Array =>
    isBytes(key) && key.length >= 32 && key.length <= MAX_SECRET;
  const list = Array.isArray(keys) ? listOf<unknown>(keys) : [];
  const [first, ...others] = list.every(isKey) ? list.map(copyBytes) : [];
  if (first) return [first, ...others];
  const rule = `must be a non-empty array of Uint8Arrays, each of 32 bytes or more and at most ${MAX_SECRET}`;
  const wrong = list.findIndex((key) => !isKey(key));
  throw invalidOption(name, list.length > 1 ? `${rule}. Entry ${wrong + 1} is not` : rule);
}

function readTicketKeys(keys: NonNullable<ServerResumptionOptions['ticketKeys']>): TicketKeys {
  if (typeof keys !== 'function') {
    const fixed = checkSecrets('resumption.ticketKeys', keys);
    return () => fixed;
  }
  return () => callSyncHook('ticketKeys', () => checkSecrets('resumption.ticketKeys', keys()));
}

export function readServerResumption(
  given: ServerResumptionOptions | boolean = true,
  guard: StoreGuard,
  crypto: CryptoProvider,
): ServerPolicy['resumption'] {
  if (given === false) return undefined;
  const options = given === true ? {} : given;
  checkKeys('resumption', options, [...KEYS, 'ticketKeys']);
  // If there is a store and no `ticketKeys`, tickets are off by default, since they would leave the store unused.
  const prefersTickets = options.store === undefined || options.ticketKeys !== undefined;
  const { tickets, ...common } = read({ ...options, tickets: options.tickets ?? prefersTickets }, guard);
  if (!tickets && options.ticketKeys) {
    throw invalidOption('resumption.ticketKeys', 'contradicts tickets: false');
  }
  if (!tickets) return { ...common, ticketKeys: undefined };
  const ticketKeys =
    options.ticketKeys === undefined
      ? rotatingTicketKeys(crypto, common.lifetime)
      : readTicketKeys(options.ticketKeys);
  return { ...common, ticketKeys };
}
