import { defer, type MonoTypeOperatorFunction, Subject, type Subscription } from 'rxjs';
import { isBytes } from '../../lib/base/bytes.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { type Content, isContentType } from '../../lib/record/record.js';
import { closedByError } from '../../lib/session/closing.js';
import { type Endpoint, ending } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { StageRecord } from '../types/stages.js';

export type Operator = MonoTypeOperatorFunction<StageRecord>;

/** The key under which a `StageRecord` names its peer. A spread copies symbol keys, so a changed record keeps it. */
const ORIGIN = Symbol('origin');
/** How long a link that has ended waits for what is still inside an operator. */
const FLUSH_TIMEOUT = 2000;

interface Origin<R> {
  readonly peer: PeerState;
  readonly record: R;
}

/** An operator of the user's, subscribed once for a link. `R` is our own form of the records that it sees. */
export class UserOperator<R extends Content> {
  readonly #endpoint: Endpoint;
  readonly #operator: Operator;
  readonly #owner: Subscription;
  readonly #onLate: (peer: PeerState, record: R) => void;
  /** The subscribed operator. It is `undefined` before the first record, and after an error. */
  #running: { readonly input: Subject<StageRecord>; readonly subscription: Subscription } | undefined;
  #current: (Origin<R> & { readonly output: R[] }) | undefined;

  /** `onLate` gets what the operator emits while it is not handling a record of that peer. */
  constructor(
    endpoint: Endpoint,
    operator: Operator,
    owner: Subscription,
    onLate: (peer: PeerState, record: R) => void,
  ) {
    this.#endpoint = endpoint;
    this.#operator = operator;
    this.#owner = owner;
    this.#onLate = onLate;
  }

  /** Gives the operator one record, and returns what the operator emits synchronously for the same peer. */
  pass(peer: PeerState, record: R, view: Pick<StageRecord, 'payload' | 'epoch' | 'address'>): R[] {
    const { output } = (this.#current = { peer, record, output: [] });
    const staged = { type: record.type, ...view, session: peer.session, [ORIGIN]: { peer, record } };
    (this.#running?.input ?? this.#subscribe()).next(staged);
    this.#current = undefined;
    return output;
  }

  /** Completes the operator's input, and calls `done` once the operator has ended or `FLUSH_TIMEOUT` has passed. */
  flush(done: () => void): void {
    const { timer, loop } = this.#endpoint;
    if (!this.#running) return done();
    const { input, subscription } = this.#running;
    subscription.add(timer.schedule(() => subscription.unsubscribe(), FLUSH_TIMEOUT));
    subscription.add(() => loop.later(loop.asPass(done)));
    input.complete();
  }

  #subscribe(): Subject<StageRecord> {
    const input = new Subject<StageRecord>();
    let hasFailed = false as boolean;
    const subscription = defer(() => this.#operator(input.asObservable())).subscribe({
      next: (record) => this.#onNext(record),
      error: (cause) => {
        hasFailed = true;
        this.#running = undefined;
        this.#fail(cause);
      },
    });
    this.#owner.add(subscription);
    if (!hasFailed) this.#running = { input, subscription };
    return input;
  }

  #onNext(emitted: unknown): void {
    const { loop } = this.#endpoint;
    const {
      type,
      payload,
      [ORIGIN]: origin = this.#current,
    } = Object(emitted) as Partial<StageRecord & { [ORIGIN]: Origin<R> }>;
    if (!origin || type === undefined || !isContentType(type) || !isBytes(payload)) {
      return this.#fail(
        new TypeError('It must emit the records that it is given, or copies such as { ...record, payload }.'),
      );
    }
    const record = { ...origin.record, type, payload };
    if (origin.peer === this.#current?.peer) this.#current.output.push(record);
    else loop.later(loop.asPass(() => this.#onLate(origin.peer, record)));
  }

  #fail(cause: unknown): void {
    const error = new DtlsError('hook_failed', `A stage of the stages option failed: ${messageOf(cause)}`, {
      cause,
    });
    if (this.#current) this.#endpoint.fail(this.#current.peer, error);
    else this.#endpoint.commandAll(ending(closedByError(error)));
  }
}
