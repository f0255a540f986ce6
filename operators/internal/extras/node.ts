import type { Side } from '../../../lib/handshake/side.js';
import type { Warning } from '../../../lib/base/warning.js';
import * as code from './client.js';

export interface ClientExtras {
  /** A promise only while the code has yet to be fetched. */
  readonly load: () => typeof code | Promise<typeof code>;
  /** Throws unless `load` has answered. */
  readonly loaded: () => typeof code;
}

export const clientExtras: ClientExtras = { load: () => code, loaded: () => code };

const shownByClients = new Set<string>();
const MAX_SHOWN = 100;

/** A program may make a client for each connection, so a client's warning is shown only once. */
export function showWarning({ code, message }: Warning, side: Side): void {
  if (side === 'client') {
    if (shownByClients.has(message)) return;
    if (shownByClients.size < MAX_SHOWN) shownByClients.add(message);
  }
  process.emitWarning(message, 'DtlsWarning', code);
}
