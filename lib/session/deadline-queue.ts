/** Something that can wait in a `DeadlineQueue`, which owns these fields. */
export interface Timed {
  /** `undefined` while it is not in the queue. */
  due: number | undefined;
  /** The entry's neighbours in the list of entries with the same deadline. */
  earlier: Timed | undefined;
  later: Timed | undefined;
}

/** All entries with one deadline, in the order in which they were set. */
interface Slot {
  readonly due: number;
  first: Timed | undefined;
  last: Timed | undefined;
  /** The slot's place in the heap. */
  index: number;
}

/**
 * A list for each deadline, and a binary heap of those lists. Deadlines are whole milliseconds as a rule, so the heap stays
 * small however many entries there are. A heap of a million entries would miss the CPU's cache at every level.
 */
export class DeadlineQueue<T extends Timed> {
  readonly #slots = new Map<number, Slot>();
  readonly #heap: Slot[] = [];
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** The earliest deadline. */
  get due(): number {
    return this.#heap[0]?.due ?? Infinity;
  }

  get first(): T | undefined {
    return this.#heap[0]?.first as T | undefined;
  }

  set(entry: T, due: number): void {
    this.delete(entry);
    const slot = this.#slots.get(due) ?? this.#addSlot(due);
    entry.due = due;
    entry.earlier = slot.last;
    if (slot.last) slot.last.later = entry;
    else slot.first = entry;
    slot.last = entry;
    this.#size++;
  }

  delete(entry: T): void {
    const { due, earlier, later } = entry;
    const slot = due === undefined ? undefined : this.#slots.get(due);
    if (!slot) return;
    if (earlier) earlier.later = later;
    else slot.first = later;
    if (later) later.earlier = earlier;
    else slot.last = earlier;
    entry.due = entry.earlier = entry.later = undefined;
    this.#size--;
    if (!slot.first) this.#removeSlot(slot);
  }

  #addSlot(due: number): Slot {
    const slot = { due, first: undefined, last: undefined, index: -1 };
    this.#slots.set(due, slot);
    this.#settle(slot, this.#heap.length);
    return slot;
  }

  #removeSlot(slot: Slot): void {
    this.#slots.delete(slot.due);
    const last = this.#heap.pop();
    if (last && last !== slot) this.#settle(last, slot.index);
  }

  /** Puts `slot` at the free `index`, or as far above or below it as its deadline calls for. */
  #settle(slot: Slot, index: number): void {
    const heap = this.#heap;
    for (let parent; index > 0 && (parent = heap[(index - 1) >> 1]) && slot.due < parent.due;) {
      index = this.#move(parent, index);
    }
    for (let child; (child = this.#earlierChild(index)) && child.due < slot.due;) {
      index = this.#move(child, index);
    }
    this.#move(slot, index);
  }

  #earlierChild(index: number): Slot | undefined {
    const left = this.#heap[2 * index + 1];
    const right = this.#heap[2 * index + 2];
    return left && right && right.due < left.due ? right : left;
  }

  /** Puts `slot` at `index`, and returns the index that the slot had before. */
  #move(slot: Slot, index: number): number {
    const before = slot.index;
    this.#heap[(slot.index = index)] = slot;
    return before;
  }
}
