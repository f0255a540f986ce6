import type { Side } from '../../../lib/handshake/side.js';
import type { Warning } from '../../../lib/base/warning.js';
import type * as Code from './client.js';
import type { ClientExtras } from './node.js';

let code: typeof Code | undefined;

export const clientExtras: ClientExtras = {
  load: () => code ?? import('./client.js').then((fetched) => (code = fetched)),
  loaded() {
    if (!code) throw new Error('The extra stages have not been fetched.');
    return code;
  },
};

export const showWarning: (warning: Warning, side: Side) => void = ({ message }) => console.warn(message);
