import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

function cpu() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

function memory() {
  const { rss, heapUsed, external } = process.memoryUsage();
  return { rss, peakRss: process.resourceUsage().maxRSS * 1024, heap: heapUsed + external };
}

/** V8 frees buffers and returns pages on other threads after a collection, hence the pauses. */
async function collect() {
  for (let pass = 0; pass < 2; pass++) {
    globalThis.gc();
    await sleep(200);
  }
  return memory();
}

/**
 * What every server owes the benchmark, in lines of text so that it can be in any language: print the port,
 * answer each line of input with a line of JSON, and exit when input ends.
 *
 * - `cpu`: the process's CPU time so far, in microseconds.
 * - `memory`: `rss`, and the `heap` in use, in bytes. The long runs also use `peakRss`.
 * - `collect`: the same after two full garbage collections.
 */
export function announce(port, furtherAnswers = {}) {
  const answers = { cpu, memory, collect, ...furtherAnswers };
  console.log(String(port));
  createInterface({ input: process.stdin })
    .on('line', async (question) => console.log(JSON.stringify(await answers[question]())))
    .on('close', () => process.exit());
}
