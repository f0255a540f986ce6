import { struct } from '../codec/writer.js';
import { type Aead, AEAD_SIZES, type CryptoProvider } from '../crypto/provider.js';
import { RotatingSecrets } from '../crypto/rotating-secrets.js';

/** The secrets to open tickets with. The first also seals new ones. */
export type TicketKeys = (now: number) => readonly [Uint8Array, ...Uint8Array[]];

/**
 * A ticket is the format, a salt, and the saved session under AES-256-GCM. Its key is a MAC of the format and the salt
 * under the secret. Each ticket thus has its own key, and servers that share a secret need not share a counter.
 */
const FORMAT = 1;
const HEADER_SIZE = 1 + 16;
export const TICKET_CIPHER = 'aes-256-gcm';
const NONCE = new Uint8Array(12);

function cipherFor(crypto: CryptoProvider, secret: Uint8Array, header: Uint8Array): Aead {
  return crypto.aead(TICKET_CIPHER, crypto.hmac('sha256', secret, header));
}

export function sealTicket(crypto: CryptoProvider, secret: Uint8Array, state: Uint8Array): Uint8Array {
  const header = struct(FORMAT, crypto.randomBytes(HEADER_SIZE - 1));
  const ticket = new Uint8Array(HEADER_SIZE + state.length + AEAD_SIZES[TICKET_CIPHER].tag);
  ticket.set(header);
  cipherFor(crypto, secret, header).seal(NONCE, header, state, ticket, HEADER_SIZE);
  return ticket;
}

export function openTicket(
  crypto: CryptoProvider,
  secrets: readonly Uint8Array[],
  ticket: Uint8Array,
): Uint8Array | undefined {
  if (ticket[0] !== FORMAT) return undefined;
  const header = ticket.subarray(0, HEADER_SIZE);
  for (const secret of secrets) {
    const state = cipherFor(crypto, secret, header).open(NONCE, header, ticket.subarray(HEADER_SIZE));
    if (state) return state;
  }
  return undefined;
}

/** Makes keys that only this server has, with a new key for each `lifetime` (RFC 9325 §3.4). */
export function rotatingTicketKeys(crypto: CryptoProvider, lifetime: number): TicketKeys {
  const secrets = new RotatingSecrets(crypto, lifetime);
  return (now) => {
    const [previous, current] = [secrets.at(now - lifetime), secrets.current(now)];
    return previous ? [current, previous] : [current];
  };
}
