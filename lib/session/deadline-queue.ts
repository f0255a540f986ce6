/** Something that can wait in a `DeadlineQueue`, which owns these fields. */
export interface Timed {
  due: number;
  /** Of equal deadlines, the one that was set first goes first. */
  order: number;
  /** Its index in the queue, or -1. */
  slot: number;
}

const isBefore = (a: Timed, b: Timed): boolean => a.due < b.due || (a.due === b.due && a.order < b.order);

/** A binary heap by `due`. Its entries know their place, so that moving or removing one takes no search. */
export class DeadlineQueue<T extends Timed> {
  readonly #heap: T[] = [];
  #count = 0;

  get size(): number {
    return this.#heap.length;
  }

  get first(): T | undefined {
    return this.#heap[0];
  }

  set(entry: T, due: number): void {
    entry.due = due;
    entry.order = this.#count++;
    this.#settle(entry, entry.slot < 0 ? this.#heap.length : entry.slot);
  }

  delete(entry: T): void {
    const { slot } = entry;
    if (slot < 0) return;
    entry.slot = -1;
    const last = this.#heap.pop();
    if (last && last !== entry) this.#settle(last, slot);
  }

  /** Puts `entry` in the free `slot`, or as far above or below it as its deadline calls for. */
  #settle(entry: T, slot: number): void {
    const heap = this.#heap;
    for (let parent; slot > 0 && (parent = heap[(slot - 1) >> 1]) && isBefore(entry, parent);) {
      slot = this.#move(parent, slot);
    }
    for (let child; (child = this.#earlierChild(slot)) && isBefore(child, entry);) {
      slot = this.#move(child, slot);
    }
    this.#move(entry, slot);
  }

  #earlierChild(slot: number): T | undefined {
    const left = this.#heap[2 * slot + 1];
    const right = this.#heap[2 * slot + 2];
    return left && right && isBefore(right, left) ? right : left;
  }

  /** Returns the slot that it has left. */
  #move(entry: T, slot: number): number {
    const before = entry.slot;
    this.#heap[(entry.slot = slot)] = entry;
    return before;
  }
}
