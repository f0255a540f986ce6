import { type Subscriber, Subscription, type TeardownLogic, type Unsubscribable } from 'rxjs';

/** What one stage does with its input. It is given its output each time, so one without state can be shared. */
export interface Handlers<In, Out = never> {
  next(value: In, out: Subscriber<Out>): void;
  error?(error: unknown, out: Subscriber<Out>): void;
  complete?(out: Subscriber<Out>): void;
}

type Teardown = (Unsubscribable & { readonly closed?: boolean }) | (() => void);

const isVacant = (slot: Teardown | undefined): boolean =>
  !slot || (typeof slot !== 'function' && slot.closed === true);

function run(teardown: Teardown | undefined): void {
  if (typeof teardown === 'function') teardown();
  else teardown?.unsubscribe();
}

/**
 * The subscriber with which a stage listens to its source. RxJS takes anything of this shape for one of its own,
 * which weigh ten times as much, and a server holds a dozen for each of its sessions.
 *
 * It ends when its output does. Error and completion pass through unless handled, and whatever `next` throws
 * becomes the output's error.
 */
export class Joint<In, Out> {
  closed = false;
  #isStopped = false;
  readonly #handlers: Handlers<In, Out>;
  readonly #out: Subscriber<Out>;
  // Most have the joint before them and one thing more to tear down.
  #first: Teardown | undefined;
  #second: Teardown | undefined;
  #others: Subscription | undefined;

  private constructor(handlers: Handlers<In, Out>, out: Subscriber<Out>) {
    this.#handlers = handlers;
    this.#out = out;
  }

  static between<In, Out>(handlers: Handlers<In, Out>, out: Subscriber<Out>): Subscriber<In> {
    const joint = new Joint(handlers, out);
    out.add(joint);
    return joint as unknown as Subscriber<In>;
  }

  next(value: In): void {
    if (this.#isStopped) return;
    try {
      this.#handlers.next(value, this.#out);
    } catch (error) {
      this.#out.error(error);
    }
  }

  error(error: unknown): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    if (this.#handlers.error) this.#handlers.error(error, this.#out);
    else this.#out.error(error);
    this.unsubscribe();
  }

  complete(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    if (this.#handlers.complete) this.#handlers.complete(this.#out);
    else this.#out.complete();
    this.unsubscribe();
  }

  add(teardown: TeardownLogic): void {
    if (!teardown || teardown === this) return;
    if (this.closed) run(teardown);
    else if (this.#others) this.#others.add(teardown);
    else if (isVacant(this.#second) && !isVacant(this.#first)) this.#second = teardown;
    else if (isVacant(this.#first) && isVacant(this.#second))
      [this.#first, this.#second] = [teardown, undefined];
    else if (isVacant(this.#first)) [this.#first, this.#second] = [this.#second, teardown];
    else (this.#others = new Subscription()).add(teardown);
  }

  remove(teardown: Teardown): void {
    if (this.#first === teardown) this.#first = undefined;
    else if (this.#second === teardown) this.#second = undefined;
    else this.#others?.remove(teardown);
  }

  /** In the order in which they were added, as RxJS does. */
  unsubscribe(): void {
    if (this.closed) return;
    this.closed = this.#isStopped = true;
    const teardowns = [this.#first, this.#second, this.#others];
    this.#first = this.#second = this.#others = undefined;
    for (const teardown of teardowns) run(teardown);
  }
}
