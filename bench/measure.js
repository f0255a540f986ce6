/** In milliseconds: `duration` is one server's turn in one round, and `warmUpLimit` cuts a warm-up short. */
const FULL = { rounds: 15, duration: 300, warmUpLimit: 20_000 };
const QUICK = { rounds: 3, duration: 50, warmUpLimit: 200 };

/** The server's CPU time for each operation that the generator verified, in microseconds. */
async function takeTurn({ server, work }, duration) {
  const before = await server.ask('cpu');
  const operations = await work(duration);
  return ((await server.ask('cpu')) - before) / operations;
}

/**
 * Loads servers in turns, and returns each one's cost in each round. A contestant is a `server`, its
 * `work(milliseconds)` and its `warmUp`, which counts operations and not time, as V8 does when it optimises.
 */
export async function measureInTurns(contestants, { quick, ...settings }) {
  const { rounds, duration, warmUpLimit } = quick ? QUICK : { ...FULL, ...settings };
  for (const { work, warmUp } of contestants) {
    for (let done = 0, elapsed = 0; done < warmUp && elapsed < warmUpLimit; elapsed += duration) {
      done += await work(duration);
    }
  }
  const costs = new Map(contestants.map((contestant) => [contestant, []]));
  for (let round = 0; round < rounds; round++) {
    // The order alternates, so that a machine that drifts favours no server.
    for (const contestant of round % 2 === 0 ? contestants : contestants.toReversed()) {
      costs.get(contestant).push(await takeTurn(contestant, duration));
    }
  }
  return [...costs.values()];
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** The least value that `share` of them do not exceed. */
export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

/** Each round has its own ratio, since a machine's speed changes less within a round than between them. */
export function compare(costs, otherCosts) {
  const ratios = costs.map((cost, round) => cost / otherCosts[round]);
  const [ratio, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)];
  return { ratio, figure: `${ratio.toFixed(2)} (${least.toFixed(2)} to ${most.toFixed(2)})` };
}
