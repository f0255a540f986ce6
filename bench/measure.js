import { Child } from './child.js';

/** The server's CPU time for each operation that the generator verified, in microseconds. */
async function takeTurn({ server, generator }, duration) {
  const before = await server.ask('cpu');
  const operations = await generator.ask(duration);
  return ((await server.ask('cpu')) - before) / operations;
}

async function warmUp(generator, operations, { duration, warmUpLimit }) {
  for (let done = 0, elapsed = 0; done < operations && elapsed < warmUpLimit; elapsed += duration) {
    done += await generator.ask(duration);
  }
}

/** Puts one load on a fresh process of each server, in turns. Returns each server's cost in each round. */
export async function measure(servers, load, schedule, { generatorPath, pemPath }) {
  const children = [];
  function start(name, command) {
    const child = new Child(name, command);
    children.push(child);
    return child;
  }

  try {
    const pairs = [];
    for (const { name, protocol, command } of servers) {
      const server = start(`The ${name} server`, [...command, pemPath]);
      const port = String(await server.read());
      const generator = start(`The load on ${name}`, [generatorPath, protocol, port, ...load.args]);
      await warmUp(generator, load.warmUp, schedule);
      pairs.push({ server, generator, costs: [] });
    }
    for (let round = 0; round < schedule.rounds; round++) {
      // The order alternates, so that a machine that drifts favours no server.
      for (const pair of round % 2 === 0 ? pairs : pairs.toReversed()) {
        pair.costs.push(await takeTurn(pair, schedule.duration));
      }
    }
    return pairs.map(({ costs }) => costs);
  } finally {
    // A generator goes before its server, which has to answer its close.
    for (const child of children.toReversed()) await child.stop();
  }
}
