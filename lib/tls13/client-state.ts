import type { ClientContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import type { Negotiated } from '../handshake/negotiated.js';
import type { CipherSuite } from '../handshake/suites.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { Recalled } from '../resumption/resumable.js';
import type { Secrets } from './secrets.js';

export interface Keyed {
  readonly context: ClientContext;
  readonly suite: CipherSuite;
  readonly secrets: Secrets;
}

export type Known = Keyed & { readonly negotiated: Negotiated };

export type AwaitFinished = Known & {
  awaiting: 'finished';
  peer: VerifiedIdentity | Recalled;
  /** Present once the server has asked for our key. Returns the origin-bound certificates that it has shown. */
  answer?: (() => Step<readonly Uint8Array[] | undefined>) | undefined;
};
