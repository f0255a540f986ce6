import { copyBytes, isBytes } from '../base/bytes.js';
import { checkKeys, checkMethods, checkNumber, checkType, invalidOption, listOf } from '../base/check.js';
import { callSyncHook } from '../base/hook.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { ClientPolicy, ServerPolicy } from '../handshake/context.js';
import type { SessionStore } from '../persist/session-store.js';
import { rotatingTicketKeys, type TicketKeys } from '../persist/tickets.js';

export interface ResumptionOptions {
  /** How long after its full handshake a session can be resumed. Default: a day. At most a week. */
  readonly lifetime?: number | undefined;
  /** A client's sessions, or those for which a server issues no ticket. Default: in this operator's memory. */
  readonly store?: SessionStore | undefined;
  /**
   * With `false` a server keeps its sessions in `store`, and a client resumes only by session ID, which 1.3 lacks.
   * Default: `true`, except on a server that is given a `store` and no `ticketKeys`.
   */
  readonly tickets?: boolean | undefined;
}

export interface ServerResumptionOptions extends ResumptionOptions {
  /**
   * Secrets of 32 or more random bytes, for servers that share tickets. The first seals, and all open. To
   * rotate them, give a function, which is called at each use. Default: a random one for each lifetime.
   */
  readonly ticketKeys?: readonly Uint8Array[] | (() => readonly Uint8Array[]) | undefined;
}

/** Makes a store safe to call from a handshake, and makes one if there is none. */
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
  // Tickets under a key of this process alone would leave the store unused.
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
