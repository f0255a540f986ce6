/** Sizes are those of whole datagrams, as UDP payload. */
export interface MtuRange {
  /** The size of the smallest probe. It is taken to fit any path, so its loss has a cause other than size. */
  readonly min: number;
  readonly max: number;
  /** The size in use, which is tried first. */
  readonly assumed: number;
}

export type MtuStep =
  /** Resume the search with whether the probe was answered. */
  | { readonly type: 'probe'; readonly size: number }
  /** This size passes, and one byte more does not or cannot be probed. */
  | { readonly type: 'found'; readonly size: number }
  /** The size found before no longer passes, this one does, and the search goes on. */
  | { readonly type: 'reduced'; readonly size: number }
  /** There is nothing to do until the next confirmation. */
  | { readonly type: 'rest' };

type Steps<Result> = Generator<MtuStep, Result, boolean>;

/** The UDP payload sizes that common MTUs leave under IPv4 and IPv6. Trying these sizes first saves timeouts. */
const COMMON = [576, 1280, 1400, 1420, 1460, 1492, 1500, 9000]
  .flatMap((link) => [link - 48, link - 28])
  .sort((a, b) => a - b);
/** Where to look first after a black hole: BASE_PLPMTU (RFC 8899 §5.1.2), then what all of IPv4 carries. */
const FALLBACKS = [1200, 548];

/**
 * How many losses in a row prove a size too large (MAX_PROBES of RFC 8899 §5.1.2). `lossy` applies once the path has
 * shown random loss: at 20% loss each way, twelve losses happen by chance once in 200,000 times. `calm` applies until
 * then, and loss that has not shown yet makes about one search in 10,000 end too small.
 */
const PATIENCE = { calm: 6, lossy: 12 };

/**
 * Path MTU discovery (RFC 8899 §5) for one direction, with no clock and no I/O. It searches, confirms its
 * result after each rest, and searches again after `confirmations` of them or as soon as one fails.
 */
export function* discoverMtu(range: MtuRange, confirmations: number): Steps<never> {
  const search = new Search(range);
  let size = yield* search.find(range.assumed, false);
  for (;;) {
    yield { type: 'found', size };
    const found = size;
    while (size === found) {
      let holds = true;
      for (let round = 0; holds && round < confirmations; round++) {
        yield { type: 'rest' };
        holds = yield* search.passes(found);
      }
      size = yield* search.find(holds ? found : (FALLBACKS.find((one) => one < found) ?? range.min), !holds);
      if (!holds) break;
    }
  }
}

class Search {
  readonly #range: MtuRange;
  #patience = PATIENCE.calm;

  constructor(range: MtuRange) {
    this.#range = range;
  }

  /** A loss counts only if the smallest probe gets through right after it, so an outage proves nothing. */
  *passes(size: number): Steps<boolean> {
    for (let losses = 0; losses < this.#patience;) {
      if (yield { type: 'probe', size }) {
        if (losses > 0) this.#patience = PATIENCE.lossy;
        return true;
      }
      if (yield { type: 'probe', size: this.#range.min }) losses++;
      else this.#patience = PATIENCE.lossy;
    }
    return false;
  }

  /**
   * A bisection in which a single loss sets only a provisional upper bound. Only the last bound, one byte above the
   * result, is probed repeatedly. If that size passes after all, the search goes on up to the previous bound.
   */
  *find(first: number, reportsEarly: boolean): Steps<number> {
    const { min, max } = this.#range;
    while (!(yield { type: 'probe', size: min })) this.#patience = PATIENCE.lossy;
    const bounds: number[] = [];
    let low = min;
    let mustReport = reportsEarly;
    while (low < max) {
      const high = bounds.at(-1) ?? max + 1;
      if (high === low + 1) {
        if (!(yield* this.passes(high))) break;
        this.#patience = PATIENCE.lossy;
        bounds.pop();
        low = high;
        continue;
      }
      const size = nextSize(low, high, first, max);
      if (!(yield { type: 'probe', size })) {
        bounds.push(size);
        continue;
      }
      low = size;
      if (mustReport) yield { type: 'reduced', size };
      mustReport = false;
    }
    // The result is confirmed, since the path's MTU may have shrunk during the search.
    return (yield* this.passes(low)) ? low : yield* this.find(first, reportsEarly);
  }
}

function nextSize(low: number, high: number, first: number, max: number): number {
  const isOpen = (size: number): boolean => size > low && size < high;
  if (isOpen(first)) return first;
  const likely = [...COMMON, max].filter(isOpen);
  const middle = likely[Math.floor((likely.length - 1) / 2)];
  if (middle !== undefined) return middle;
  return low === first || COMMON.includes(low) ? low + 1 : Math.floor((low + high) / 2);
}
