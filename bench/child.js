import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** Far longer than any answer takes, so only a child that hangs meets it. */
const PATIENCE = 60_000;

/** A process that answers each line with a line of JSON, and exits when its input ends. */
export class Child {
  #name;
  #process;
  #lines;
  #ended;

  constructor(name, [command, ...args]) {
    this.#name = name;
    this.#process = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
    this.#lines = createInterface({ input: this.#process.stdout })[Symbol.asyncIterator]();
    this.#ended = new Promise((resolve) => {
      this.#process.on('error', (error) => resolve(error.message));
      this.#process.on('close', (code, signal) => resolve(signal ?? `exit code ${code}`));
    });
    // Writing to a child that has gone fails, and `read` reports that with its cause.
    this.#process.stdin.on('error', () => {});
  }

  async read(takes = 0) {
    const { done, value } = await this.#orKill(this.#lines.next(), takes);
    if (done) throw new Error(`${this.#name} ended early (${await this.#ended}).`);
    try {
      return JSON.parse(value);
    } catch {
      throw new Error(`${this.#name} printed "${value}" in place of JSON.`);
    }
  }

  /** `takes` is how many milliseconds the order is meant to last, if that is long. */
  ask(line, takes) {
    this.#process.stdin.write(`${line}\n`);
    return this.read(takes);
  }

  async stop() {
    this.#process.stdin.end();
    await this.#orKill(this.#ended);
  }

  #orKill(promise, takes = 0) {
    const timer = setTimeout(() => this.#process.kill('SIGKILL'), takes + PATIENCE);
    return promise.finally(() => clearTimeout(timer));
  }
}
