// Measures the server, and judges it by its targets. docs/performance.md has the options and the method.
import { readPlan } from './plan.js';
import { describeMachine, figureTables, targetTable } from './report.js';
import { prepareServers } from './servers.js';
import { createWorkspace } from './workspace.js';

/** A run that breaks is a missed target, and does not cost the others their figures. */
async function attempt({ name, run }, context) {
  console.error(`Measuring: ${name}`);
  try {
    return await run(context);
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
    return { targets: [{ target: `${name} runs to its end`, figure: error.message, holds: false }] };
  }
}

async function main() {
  const { runs, serverKeys, baseline, profiles, settings } = readPlan();
  const workspace = { ...(await createWorkspace({ profiles })), baseline };
  const { servers, notes } = prepareServers(serverKeys, workspace);
  for (const note of notes) console.error(note);

  const results = [];
  for (const run of runs) results.push(await attempt(run, { workspace, servers, ...settings }));

  const tables = figureTables(results.filter(({ rows }) => rows));
  const targets = results.flatMap((result) => result.targets);
  console.log([describeMachine(), ...notes, ...tables, targetTable(targets)].join('\n\n'));
  // A quick run is too short and too cold to be held to them.
  if (!settings.quick && targets.some(({ holds }) => holds === false)) process.exitCode = 1;
}

try {
  await main();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
