import { Child } from './child.js';
import { gateway } from './servers.js';

/** Few enough that the slowest server connects them within a child's patience. */
const GROWTH_STEP = 2000;

/** Calls `use` with the means to start servers and loads on them, and ends them all when it is done. */
export async function withRig(workspace, use) {
  const children = [];
  function start(name, command) {
    const child = new Child(name, command);
    children.push(child);
    return child;
  }

  /** `load(...args)` starts a generator on that server. generator/main.c lists the arguments. */
  async function startServer({ name, command }, ...features) {
    const server = start(`The ${name} server`, [...command, workspace.pemPath, ...features]);
    const port = await server.read();
    const loadWith = (generator, ...args) =>
      start(`The ${args[0]} load on ${name}`, [...generator, port, ...args].map(String));
    return { server, loadWith, load: (...args) => loadWith([workspace.generatorPath], ...args) };
  }

  const startGateway = (settings, flags) => startServer(gateway(workspace, flags), JSON.stringify(settings));

  try {
    return await use({ startServer, startGateway });
  } finally {
    // A generator goes before its server, whose loss it would report.
    for (const child of children.toReversed()) await child.stop();
  }
}

/** Grows a fleet from one size to another. Returns how many of its sessions have heartbeats. */
export async function grow(fleet, from, to) {
  for (let size = from + GROWTH_STEP; size < to; size += GROWTH_STEP) await fleet.ask(`grow ${size}`);
  return fleet.ask(`grow ${to}`);
}
