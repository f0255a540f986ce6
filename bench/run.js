// Measures the server beside the Node floor. docs/performance.md has the method.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { selfSigned } from 'rxjs-dtls';
import { compileGenerator } from './compile.js';
import { measure } from './measure.js';
import { FULL, LOADS, QUICK, SERVERS } from './plan.js';
import { costTable, describeRun } from './report.js';

async function prepareFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  // Node's own handling of Ctrl-C skips the exit event.
  process.on('SIGINT', () => process.exit(130));

  const pemPath = join(folder, 'server.pem');
  const { cert, key } = await selfSigned({ keyType: 'p256' });
  writeFileSync(pemPath, `${cert}\n${key}`);
  return { pemPath, generatorPath: compileGenerator(folder) };
}

async function main() {
  const { values } = parseArgs({ options: { quick: { type: 'boolean' } } });
  const schedule = values.quick ? QUICK : FULL;
  const files = await prepareFiles();

  const results = [];
  for (const load of LOADS) {
    console.error(`Measuring: ${load.name}`);
    results.push({ load, costs: await measure(SERVERS, load, schedule, files) });
  }
  console.log(`\n${describeRun(schedule)}\n\n${costTable(SERVERS, results)}`);
}

try {
  await main();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
