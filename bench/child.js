import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** Far longer than any round, so only a child that hangs meets it. */
const PATIENCE = 30_000;

/** A process that answers in numbers, one a line, and exits when its input ends. */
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

  async read() {
    const { done, value } = await this.#orKill(this.#lines.next());
    if (done) throw new Error(`${this.#name} ended early (${await this.#ended}).`);
    if (!/^\d+$/.test(value)) throw new Error(`${this.#name} printed "${value}" in place of a number.`);
    return Number(value);
  }

  ask(line) {
    this.#process.stdin.write(`${line}\n`);
    return this.read();
  }

  async stop() {
    this.#process.stdin.end();
    await this.#orKill(this.#ended);
  }

  #orKill(promise) {
    const timer = setTimeout(() => this.#process.kill('SIGKILL'), PATIENCE);
    return promise.finally(() => clearTimeout(timer));
  }
}
