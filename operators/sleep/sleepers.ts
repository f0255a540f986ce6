import { BehaviorSubject, filter, Observable } from 'rxjs';
import type { DtlsError } from '../../lib/base/errors.js';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import type { ServerPolicy } from '../../lib/handshake/context.js';
import type { Sleep } from '../../lib/options/sleep.js';
import type { LiveSession } from '../../lib/persist/live-session.js';
import { LookUpBudget } from '../../lib/sleep/look-up-budget.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { Runtime } from '../endpoint/runtime.js';
import type { Imported } from '../handover/arrivals.js';
import { SealedStore } from './sealed-store.js';
import { Turns } from './turns.js';

/** A link on which sessions can wake. */
export interface WakingLink {
  readonly endpoint: Endpoint & { readonly policy: ServerPolicy };
  /** Why it cannot take this session now, if it cannot. */
  refusalOf(live: LiveSession): DtlsError | undefined;
  adopt(imported: Imported): PeerState;
}

/** What the links of one server share for their sessions that sleep. */
export class Sleepers {
  readonly options: Sleep;
  readonly store: SealedStore;
  readonly budget: LookUpBudget;
  readonly turns = new Turns();
  readonly links = new BehaviorSubject<readonly WakingLink[]>([]);

  constructor(options: Sleep, crypto: CryptoProvider, runtime: Runtime) {
    const stopped = this.links.pipe(filter((links) => links.length === 0));
    this.options = options;
    this.store = new SealedStore(options, crypto, runtime, stopped);
    this.budget = new LookUpBudget(options.lookUps);
  }
}

/** Emits once the link has no other work, which is when a peer can be added or frozen, and completes. */
export function whenIdle({ loop }: Endpoint): Observable<void> {
  return new Observable((subscriber) =>
    loop.arrive(() => {
      subscriber.next();
      subscriber.complete();
    }),
  );
}
