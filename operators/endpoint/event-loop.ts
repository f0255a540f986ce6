type Work = () => void;

/**
 * The one place that deals with re-entry. A link may answer from inside `send`, and the user's code may send, close or
 * unsubscribe from inside a hook, a stage or an event. So only one input at a time passes the stages, and nothing
 * interrupts that pass. What it calls for follows in order: first the user's commands, then its follow-ups, each with
 * its own, and last what has arrived from the link.
 */
export class EventLoop<Input extends object> {
  readonly #process: (input: Input) => void;
  #isPassing = false;
  /** What is left to do, the next last. */
  readonly #stack: (Input | Work)[] = [];
  #followUps: (Input | Work)[] = [];
  readonly #commands: (Input | Work)[] = [];
  readonly #arrivals: Work[] = [];
  #depth = 0;

  /** `process` passes an input through the stages. */
  constructor(process: (input: Input) => void) {
    this.#process = process;
  }

  get isPassing(): boolean {
    return this.#isPassing;
  }

  /** How many arrivals wait. Only a link that delivers synchronously ever has any. */
  get backlog(): number {
    return this.#arrivals.length;
  }

  /** Does it at once, with all its follow-ups, or else right behind the pass that is under way. */
  run(task: Input | Work): void {
    if (this.#isPassing) return void this.#commands.push(task);
    this.#complete(task);
    while (this.#depth === 0 && this.#arrivals.length > 0) {
      for (const arrival of this.#arrivals.splice(0)) this.#complete(arrival);
    }
  }

  /** Does it as a follow-up of the task that is running. */
  later(task: Input | Work): void {
    if (this.#depth > 0) this.#followUps.push(task);
    else this.run(task);
  }

  /** Does it once nothing else is left to do, so that what comes from the link keeps its order. */
  arrive(work: Work): void {
    if (this.#depth > 0) this.#arrivals.push(work);
    else this.run(work);
  }

  /** Marks work that takes up a pass in the middle of the stages, as after a hook or a timer of a handshake. */
  asPass(work: Work): Work {
    return () => {
      this.#isPassing = true;
      work();
    };
  }

  #complete(first: Input | Work): void {
    const stack = this.#stack;
    const base = stack.length;
    const outer = this.#followUps;
    const followUps = outer.length > 0 ? (this.#followUps = []) : outer;
    this.#depth++;
    try {
      for (
        let task: Input | Work | undefined = first;
        task;
        task = stack.length > base ? stack.pop() : undefined
      ) {
        this.#isPassing = typeof task !== 'function';
        if (typeof task === 'function') task();
        else this.#process(task);
        for (let next; (next = followUps.pop() ?? this.#commands.pop());) stack.push(next);
      }
    } finally {
      this.#isPassing = false;
      this.#followUps = outer;
      this.#depth--;
    }
  }
}
