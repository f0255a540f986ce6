// Runs the core specs on Node 26, where a deprecation warning fails them. Arguments go to mocha in their place.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname } from 'node:path';
import { BINARY } from '../spec/interop/support/node26-binary.js';
import { ROOT } from './entry-points.js';

/** These are slow, and depend on nothing of Node that the others do not. */
const SLOW_SESSIONS =
  'lossy-paths|secrets|misbehaving-peer*|many-peers|origin-bound|path-mtu|connections|sleep-stress|sleep-once';
const SLOW_X509 = 'name-constraints|path-rules';

const CORE = [
  `spec/@(lib|operators)/**/!(${SLOW_X509}).spec.ts`,
  `spec/session/!(${SLOW_SESSIONS}).spec.ts`,
  'spec/transports/udp*.spec.ts',
];

if (!existsSync(BINARY)) {
  console.error('Node 26 is missing. Run "npm run setup:node26", which needs micromamba, or set NODE26.');
  process.exit(1);
}

execFileSync(BINARY, ['--version'], { stdio: 'inherit' });
const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js');
const args = process.argv.length > 2 ? process.argv.slice(2) : ['--reporter=dot', ...CORE];
const { status } = spawnSync(BINARY, [mocha, ...args], {
  cwd: ROOT,
  stdio: 'inherit',
  // For the processes that the specs start, too.
  env: {
    ...process.env,
    PATH: dirname(BINARY) + delimiter + process.env.PATH,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --throw-deprecation --pending-deprecation`,
  },
});
process.exitCode = status ?? 1;
