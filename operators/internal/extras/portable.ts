import type * as Code from './code.js';
import type { ClientExtras } from './node.js';

let code: typeof Code | undefined;

export const clientExtras: ClientExtras = {
  load: () => code ?? import('./code.js').then((fetched) => (code = fetched)),
  loaded() {
    if (!code) throw new Error('The code of 1.2 and of pathMtu has not been fetched.');
    return code;
  },
};
