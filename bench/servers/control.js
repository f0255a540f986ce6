import { createInterface } from 'node:readline';

/**
 * What every server owes the benchmark, in lines of text so that it can be in any language: print the port,
 * answer each line of input with the process's CPU time so far in microseconds, and exit when input ends.
 */
export function announce(port) {
  console.log(String(port));
  createInterface({ input: process.stdin })
    .on('line', () => {
      const { user, system } = process.cpuUsage();
      console.log(String(user + system));
    })
    .on('close', () => process.exit());
}
