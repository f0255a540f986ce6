// What Jazzer.js loads, as a bundle. run.ts names the target and its bench in the environment.
import { TARGETS } from './targets.js';

const { name, bench } = JSON.parse(process.env.FUZZ_JOB ?? '');
const target = TARGETS[name]!(bench);

export function fuzz(input: Uint8Array): void {
  target.run(new Uint8Array(input));
}
