import { BehaviorSubject, first, Observable } from 'rxjs';
import type { DtlsError } from '../../lib/base/errors.js';
import type { CryptoProvider } from '../../lib/crypto/provider.js';
import type { ServerPolicy } from '../../lib/handshake/context.js';
import type { Sleep } from '../../lib/options/sleep.js';
import type { LiveSession } from '../../lib/persist/live-session.js';
import type { WireRecord } from '../../lib/record/record.js';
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
  /** Returns the reason why the link cannot take this session now, or `undefined` if it can. */
  refusalOf(live: LiveSession): DtlsError | undefined;
  /**
   * Returns an error if a handshake from the session's address means that only the session's own record may wake it.
   */
  rivalOf(live: LiveSession): DtlsError | undefined;
  adopt(imported: Imported): PeerState;
  /** Gives a record to its session if that session has woken, and returns whether it did so. */
  deliver(record: WireRecord): boolean;
}

/** What the links of one server share for their sessions that sleep. */
export class Sleepers {
  readonly options: Sleep;
  readonly store: SealedStore;
  /**
   * Records that also went to a handshake have a budget of their own, so that a flood of them keeps no session asleep.
   */
  readonly budgets: Readonly<Record<'stray' | 'beside_handshake', LookUpBudget>>;
  readonly turns = new Turns();
  readonly links = new BehaviorSubject<readonly WakingLink[]>([]);
  /** Emits when the server has no link left. */
  readonly stopped: Observable<unknown> = this.links.pipe(first((links) => links.length === 0));

  constructor(options: Sleep, crypto: CryptoProvider, runtime: Runtime) {
    this.options = options;
    this.store = new SealedStore(options, crypto, runtime, this.stopped);
    this.budgets = {
      stray: new LookUpBudget(options.lookUps),
      beside_handshake: new LookUpBudget(options.lookUps),
    };
  }

  /** Returns the function by which the link leaves. */
  join(link: WakingLink): () => void {
    this.links.next([...this.links.value, link]);
    return () => {
      const others = this.links.value.filter((other) => other !== link);
      // With no link left, calls to the store have no time limit. A call that hangs would otherwise keep its key's turn
      // after a `retry()` of the server.
      if (others.length === 0) this.turns.forget();
      this.links.next(others);
    };
  }
}

/** @internal Emits once the link has no other work, which is when a peer can be added or frozen, and completes. */
export function whenIdle({ loop }: Endpoint): Observable<void> {
  return new Observable((subscriber) =>
    loop.arrive(() => {
      subscriber.next();
      subscriber.complete();
    }),
  );
}
