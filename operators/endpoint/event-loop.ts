type Work = () => void;

/**
 * The one place that deals with re-entry. A link may answer from inside `send`, and a subscriber may send or close from
 * inside an event. So each input first passes all stages, and what it calls for follows afterwards, in order.
 */
export class EventLoop {
  /** Of the work that is running. */
  #followUps: Work[] | undefined;
  #arrivals: Work[] = [];

  /** How many arrivals wait. Only a link that delivers synchronously ever has any. */
  get backlog(): number {
    return this.#arrivals.length;
  }

  /** Does `work` at once, and then its follow-ups, each with its own. */
  run(work: Work): void {
    const isOutermost = this.#followUps === undefined;
    this.#complete(work);
    while (isOutermost && this.#arrivals.length > 0) {
      for (const arrival of this.#arrivals.splice(0)) this.#complete(arrival);
    }
  }

  /** Does `work` once the work that is running has returned, ahead of all that was waiting before that began. */
  later(work: Work): void {
    if (this.#followUps) this.#followUps.push(work);
    else this.run(work);
  }

  /** Does `work` once nothing else is left to do, so that what arrives from the link keeps its order. */
  arrive(work: Work): void {
    if (this.#followUps) this.#arrivals.push(work);
    else this.run(work);
  }

  #complete(first: Work): void {
    const outer = this.#followUps;
    const followUps: Work[] = (this.#followUps = []);
    const stack: Work[] = [];
    try {
      for (let work: Work | undefined = first; work; work = stack.pop()) {
        work();
        for (let next; (next = followUps.pop());) stack.push(next);
      }
    } finally {
      this.#followUps = outer;
    }
  }
}
