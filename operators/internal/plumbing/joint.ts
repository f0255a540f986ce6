import {
  noop,
  type Subscriber,
  Subscription,
  throwError,
  type TeardownLogic,
  type Unsubscribable,
} from 'rxjs';

/** What one stage does with its input. It is given its output each time, so one without state can be shared. */
export interface Handlers<In, Out = never> {
  next(value: In, out: Subscriber<Out>): void;
  error?(error: unknown, out: Subscriber<Out>): void;
  complete?(out: Subscriber<Out>): void;
}

type Teardown = (Unsubscribable & { readonly closed?: boolean }) | (() => void);

const isVacant = (slot: Teardown | undefined): boolean =>
  !slot || (typeof slot !== 'function' && slot.closed === true);

/** One that throws does not keep the others from running. */
function runAll(teardowns: readonly (Teardown | undefined)[]): void {
  let failures: Subscription | undefined;
  for (const teardown of teardowns) {
    try {
      if (typeof teardown === 'function') teardown();
      else teardown?.unsubscribe();
    } catch (error) {
      (failures ??= new Subscription()).add(() => {
        throw error;
      });
    }
  }
  // RxJS gathers them into one `UnsubscriptionError`.
  failures?.unsubscribe();
}

/**
 * The subscriber with which a stage listens to its source. RxJS takes anything of this shape for one of its own,
 * which weigh ten times as much, and a server holds a dozen for each of its sessions.
 *
 * It ends when its output does. Error and completion pass through unless handled, and whatever `next` throws
 * becomes the output's error.
 */
export class Joint<In, Out> {
  /** `undefined` once the source has ended, and `null` once this has. */
  #handlers: Handlers<In, Out> | undefined | null;
  readonly #out: Subscriber<Out>;
  // Most have the joint before them to tear down, and a timer or a second input at most.
  #first: Teardown | undefined;
  #second: Teardown | undefined;
  #third: Teardown | undefined;

  private constructor(handlers: Handlers<In, Out>, out: Subscriber<Out>) {
    this.#handlers = handlers;
    this.#out = out;
  }

  static between<In, Out>(handlers: Handlers<In, Out>, out: Subscriber<Out>): Subscriber<In> {
    const joint = new Joint(handlers, out);
    out.add(joint);
    return joint as unknown as Subscriber<In>;
  }

  /** The end of a pipeline. It lasts until its source ends or it is unsubscribed. */
  static last<In>(handlers: Handlers<In>): Subscriber<In> {
    return new Joint(handlers, NOWHERE) as unknown as Subscriber<In>;
  }

  get closed(): boolean {
    return this.#handlers === null;
  }

  next(value: In): void {
    try {
      this.#handlers?.next(value, this.#out);
    } catch (error) {
      this.#out.error(error);
    }
  }

  error(error: unknown): void {
    const handlers = this.#stop();
    if (!handlers) return;
    try {
      if (handlers.error) handlers.error(error, this.#out);
      else this.#out.error(error);
    } finally {
      this.unsubscribe();
    }
  }

  complete(): void {
    const handlers = this.#stop();
    if (!handlers) return;
    try {
      if (handlers.complete) handlers.complete(this.#out);
      else this.#out.complete();
    } finally {
      this.unsubscribe();
    }
  }

  add(teardown: TeardownLogic): void {
    if (!teardown || teardown === this) return;
    if (this.closed) return runAll([teardown]);
    if (this.#third instanceof Overflow) return this.#third.add(teardown);
    // Those that have ended make room, and the others keep their order.
    if (isVacant(this.#second)) [this.#second, this.#third] = [this.#third, undefined];
    if (isVacant(this.#first)) {
      [this.#first, this.#second, this.#third] = [this.#second, this.#third, undefined];
    }
    if (!this.#first) this.#first = teardown;
    else if (!this.#second) this.#second = teardown;
    else if (isVacant(this.#third)) this.#third = teardown;
    else this.#third = new Overflow(this.#third, teardown);
  }

  remove(teardown: Teardown): void {
    if (this.#first === teardown) this.#first = undefined;
    else if (this.#second === teardown) this.#second = undefined;
    else if (this.#third === teardown) this.#third = undefined;
    else if (this.#third instanceof Overflow) this.#third.remove(teardown);
  }

  /** In the order in which they were added, as RxJS does. */
  unsubscribe(): void {
    if (this.closed) return;
    this.#handlers = null;
    const teardowns = [this.#first, this.#second, this.#third];
    this.#first = this.#second = this.#third = undefined;
    runAll(teardowns);
  }

  #stop(): Handlers<In, Out> | undefined | null {
    const handlers = this.#handlers;
    if (handlers) this.#handlers = undefined;
    return handlers;
  }
}

/** Holds the third teardown and all later ones. */
class Overflow {
  readonly #teardowns = new Set<Teardown | undefined>();
  #pruneAt = 8;

  constructor(third: Teardown | undefined, fourth: Teardown) {
    this.#teardowns.add(third).add(fourth);
  }

  /** Those that have ended leave whenever the number has doubled, so that adding takes constant time on average. */
  add(teardown: Teardown): void {
    if (this.#teardowns.add(teardown).size < this.#pruneAt) return;
    for (const one of this.#teardowns) if (isVacant(one)) this.#teardowns.delete(one);
    this.#pruneAt = 2 * this.#teardowns.size + 4;
  }

  remove(teardown: Teardown): void {
    this.#teardowns.delete(teardown);
  }

  unsubscribe(): void {
    runAll([...this.#teardowns]);
  }
}

/** Takes what the last handlers do not. RxJS reports such an error as unhandled. */
const NOWHERE = {
  error: (error: unknown) => void throwError(() => error).subscribe(),
  complete: noop,
} as unknown as Subscriber<never>;
