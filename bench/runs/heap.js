import { megabytes } from '../report.js';

/** Room for code that V8 compiles late. It is five bytes for each of 200,000 operations, less than any object. */
const TOLERANCE = 1e6;

/** Judges two answers to `collect`. */
export function heapTarget(run, before, after) {
  return {
    target: `${run}: the heap ends within ${megabytes(TOLERANCE)} MB of where it began`,
    figure: `${megabytes(before.heap)} to ${megabytes(after.heap)} MB`,
    holds: after.heap - before.heap <= TOLERANCE,
  };
}
