import type { ClientContext } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import type { PendingPeer, CachedSession } from '../handshake/resumable.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { Suite13 } from '../messages/suites.js';
import type { Secrets } from './secrets.js';

export interface KeyedState {
  readonly context: ClientContext;
  readonly suite: Suite13;
  readonly secrets: Secrets;
}

export type CommonState = KeyedState & { readonly negotiated: Negotiated };

export type AwaitFinished = CommonState & {
  awaiting: 'finished';
  peer: PendingPeer<CachedSession>;
  /**
   * Present once the server has asked for our key. It sends our answer, and returns any origin-bound certificates
   * shown.
   */
  answer?: (() => Step<readonly Uint8Array[] | undefined>) | undefined;
};
