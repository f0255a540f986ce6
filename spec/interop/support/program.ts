import { spawn } from 'node:child_process';
import { BehaviorSubject, filter, map } from 'rxjs';
import { onTeardown } from './teardown.js';
import { awaited } from './wait.js';

/** A child process that lives no longer than the test. */
export class Program {
  /** For teardown. A program with children of its own needs the chance to end them. */
  lastSignal = 'SIGKILL';
  #child;
  #output = new BehaviorSubject('');
  #exit = new BehaviorSubject(undefined);

  constructor(command, args, env = {}) {
    // Into a pipe, C programs hold their output back until they exit.
    this.#child = spawn('stdbuf', ['-o0', command, ...args.map(String)], { env: { ...process.env, ...env } });
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream.setEncoding('latin1').on('data', (chunk) => this.#output.next(this.output + chunk));
    }
    // A write to a program that has ended shows in what the test awaits next, along with its output.
    this.#child.stdin.on('error', () => undefined);
    this.#child.on('error', (error) => this.#output.error(error));
    this.#child.on('close', (code, signal) => {
      this.#output.complete();
      this.#exit.next(code ?? signal);
    });
    onTeardown(() => {
      this.#child.kill(this.lastSignal);
      return this.exited();
    });
  }

  /** Both stdout and stderr, so far. */
  get output() {
    return this.#output.value;
  }

  /** Waits until the output has this text or matches this pattern. Gives the match. */
  async prints(pattern) {
    const find = (output) => (pattern instanceof RegExp ? pattern.exec(output) : output.includes(pattern));
    const found = this.#output.pipe(map(find), filter(Boolean));
    return find(this.output) || awaited(found, () => `${pattern} from ${this}`);
  }

  /** Waits for the end, and gives the exit code or the signal. */
  exited() {
    return awaited(this.#exit.pipe(filter((status) => status !== undefined)), () => `the end of ${this}`);
  }

  write(input) {
    this.#child.stdin.write(input);
  }

  signal(name) {
    this.#child.kill(name);
  }

  endInput() {
    this.#child.stdin.end();
  }

  toString() {
    return `${this.#child.spawnargs.slice(2).join(' ')}\n${this.output}`;
  }
}
