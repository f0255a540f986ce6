#!/usr/bin/env node
import { createRequire } from 'node:module';
import { AsyncSubject, defer } from 'rxjs';
import { parseArguments } from './arguments.js';
import { helpFor } from './help.js';
import { exitIfUnread, status } from './io/output.js';
import { explain } from './report/explain.js';
import { Failure, reasonOf, UsageError } from './usage/failure.js';
import type { Flags } from './usage/flags.js';

function version(): string {
  return (createRequire(import.meta.url)('rxjs-dtls/package.json') as { version: string }).version;
}

function fail(error: unknown, flags: Flags = {}): void {
  const failure = explain(error, flags);
  status(`rxjs-dtls: ${failure.message}`);
  process.exitCode = failure instanceof UsageError ? 2 : 1;
}

const stopped = new AsyncSubject<void>();

function requestStop(): void {
  stopped.next();
  stopped.complete();
}

let handlesSignals = false;

/** Until a command has something to close, a signal ends the process at once, even while it waits for a file. */
const stop = defer(() => {
  // Each signal is handled only once, so that a second signal ends a process that is stuck.
  if (!handlesSignals) process.once('SIGINT', requestStop).once('SIGTERM', requestStop);
  handlesSignals = true;
  return stopped;
});

stopped.subscribe(exitIfUnread);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as head(1) leaves when it has seen enough, which is no failure.
  if (error.code !== 'EPIPE' && process.exitCode === undefined) {
    fail(new Failure(`Cannot write to stdout: ${reasonOf(error)}.`));
  }
  requestStop();
});
// An error on stderr cannot be reported anywhere, and stdout may still have its reader.
process.stderr.on('error', () => undefined);

// The process ends by itself, since process.exit would cut off output and close_notify on their way out.
try {
  const request = parseArguments(process.argv.slice(2));
  if (request.type === 'help') process.stdout.write(helpFor(request.command));
  else if (request.type === 'version') process.stdout.write(`${version()}\n`);
  else {
    const { flags } = request;
    const running =
      request.type === 'run'
        ? request.command.run({ endpoint: request.endpoint, flags, stop })
        : request.command.run(request.operands, flags);
    await running.catch((error: unknown) => fail(error, flags));
  }
} catch (error) {
  fail(error);
}
