/** Runs a task in its turn. */
export type Lane = <T>(task: () => Promise<T>) => Promise<T>;

/** At most `width` tasks run at once, and `maxWaiting` wait in order. A task beyond those is rejected. */
export function createLane(width: number, maxWaiting: number): Lane {
  const waiting: (() => void)[] = [];
  let running = 0;

  return async (task) => {
    if (running < width) running++;
    else if (waiting.length < maxWaiting) await new Promise<void>((resolve) => waiting.push(resolve));
    else throw new Error(`${maxWaiting} calls are already waiting for the disk`);
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
