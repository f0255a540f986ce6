import * as code from './client.js';

export interface ClientExtras {
  /** A promise only while the code has yet to be fetched. */
  readonly load: () => typeof code | Promise<typeof code>;
  /** Throws unless `load` has answered. */
  readonly loaded: () => typeof code;
}

export const clientExtras: ClientExtras = { load: () => code, loaded: () => code };
