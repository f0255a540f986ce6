#!/usr/bin/env node
import { createRequire } from 'node:module';
import { AsyncSubject } from 'rxjs';
import { parseArguments } from './arguments.js';
import { explain } from './explain.js';
import { Failure, reasonOf, UsageError } from './failure.js';
import type { Flags } from './flags.js';
import { helpFor } from './help.js';
import { status } from './output.js';

function version(): string {
  return (createRequire(import.meta.url)('rxjs-dtls/package.json') as { version: string }).version;
}

function fail(error: unknown, flags: Flags = {}): void {
  const failure = explain(error, flags);
  status(`rxjs-dtls: ${failure.message}`);
  process.exitCode = failure instanceof UsageError ? 2 : 1;
}

const stop = new AsyncSubject<void>();

function requestStop(): void {
  stop.next();
  stop.complete();
}

// Each is handled once, so that a second one ends a process that is stuck.
process.once('SIGINT', requestStop).once('SIGTERM', requestStop);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as head(1) leaves when it has seen enough, which is no failure.
  if (error.code !== 'EPIPE' && process.exitCode === undefined) {
    fail(new Failure(`Cannot write to stdout: ${reasonOf(error)}.`));
  }
  requestStop();
});
// There is nowhere left to report it, and the data may still have its reader.
process.stderr.on('error', () => undefined);

// Nothing calls process.exit, which would cut off output and close_notify on their way out.
try {
  const request = parseArguments(process.argv.slice(2));
  if (request.type === 'help') process.stdout.write(helpFor(request.command));
  else if (request.type === 'version') process.stdout.write(`${version()}\n`);
  else {
    const { command, endpoint, flags } = request;
    await command.run({ endpoint, flags, stop }).catch((error: unknown) => fail(error, flags));
  }
} catch (error) {
  fail(error);
}
