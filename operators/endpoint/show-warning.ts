import type { Side } from '../../lib/handshake/side.js';
import type { Warning } from '../../lib/base/warning.js';

const shownByClients = new Set<string>();
const MAX_SHOWN = 100;

/**
 * Shows a warning that no observer has heard. A program may make a client for each connection, so each warning of a
 * client is shown only once.
 */
export function showWarning({ code, message }: Warning, side: Side): void {
  if (side === 'client') {
    if (shownByClients.has(message)) return;
    if (shownByClients.size < MAX_SHOWN) shownByClients.add(message);
  }
  const { process } = globalThis as { readonly process?: Partial<Pick<NodeJS.Process, 'emitWarning'>> };
  if (process?.emitWarning) process.emitWarning(message, 'DtlsWarning', code);
  else console.warn(message);
}
