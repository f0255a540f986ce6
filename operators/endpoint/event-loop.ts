type Work = () => void;

/**
 * The one place that deals with re-entry. A link may answer from inside `send`, and the user's code may send, close or
 * unsubscribe from inside a hook, a stage or an event. So only one input at a time passes the stages, and nothing
 * interrupts that pass.
 *
 * The work that a pass causes runs afterwards, in this order: the user's commands (`run`), then the follow-ups
 * (`later`), and last what has arrived from the link (`arrive`). A task's own follow-ups run before the next task.
 */
export class EventLoop<Input extends object> {
  readonly #process: (input: Input) => void;
  #isPassing = false;
  /** The tasks that are left to do. The next task is at the end. */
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

  /** Runs a task and all its follow-ups: at once, or else right after the pass that is under way. */
  run(task: Input | Work): void {
    if (this.#isPassing) return void this.#commands.push(task);
    this.#complete(task);
    while (this.#depth === 0 && this.#arrivals.length > 0) {
      for (const arrival of this.#arrivals.splice(0)) this.#complete(arrival);
    }
  }

  /** Runs a task as a follow-up of the task that is running, or at once if no task is running. */
  later(task: Input | Work): void {
    if (this.#depth > 0) this.#followUps.push(task);
    else this.run(task);
  }

  /** Runs `work` once no other task is left, so that datagrams from the link keep their order. */
  arrive(work: Work): void {
    if (this.#depth > 0) this.#arrivals.push(work);
    else this.run(work);
  }

  /**
   * Makes `work` count as a pass, which `run` does not interrupt. This is for work that starts in the middle of the
   * stages, as when a hook has answered or a handshake's timer has fired.
   */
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
