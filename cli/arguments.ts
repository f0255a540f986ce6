import { parseArgs } from 'node:util';
import type { AnyCommand, Command, LocalCommand } from './commands/command.js';
import { COMMANDS } from './commands/index.js';
import { checkTransportFlags } from './usage/combinations.js';
import { type Endpoint, parseEndpoint } from './usage/endpoint.js';
import { UsageError } from './usage/failure.js';
import { type Flag, type FlagName, FLAGS, type Flags } from './usage/flags.js';

export type Request =
  | { readonly type: 'help'; readonly command: AnyCommand | undefined }
  | { readonly type: 'version' }
  | { readonly type: 'run'; readonly command: Command; readonly endpoint: Endpoint; readonly flags: Flags }
  | {
      readonly type: 'run_local';
      readonly command: LocalCommand;
      readonly operands: string[];
      readonly flags: Flags;
    };

interface Given {
  readonly name: string;
  readonly rawName: string;
  readonly value: string | undefined;
  readonly inlineValue: boolean | undefined;
}

const OPTIONS = Object.fromEntries(
  Object.entries<Flag>(FLAGS).map(([name, { argument, short }]) => [
    name,
    { type: argument === undefined ? 'boolean' : 'string', ...(short && { short }) } as const,
  ]),
);

/** Repeats what was typed only if it looks like a word, since a slip can put a key anywhere. */
function unknown(what: string, typed: string): string {
  return /^[a-z-]{1,24}$/i.test(typed) ? `Unknown ${what} ${typed}.` : `Unknown ${what}.`;
}

function isFlagName(name: string): name is FlagName {
  return Object.hasOwn(FLAGS, name);
}

function checkValue({ argument }: Flag, { rawName, value, inlineValue }: Given): string {
  if (argument === undefined) {
    if (value !== undefined) throw new UsageError(`${rawName} takes no value.`);
    return '';
  }
  if (!value || (!inlineValue && /^--?[a-z]/i.test(value))) {
    throw new UsageError(`${rawName} needs a value: ${argument}.`);
  }
  return value;
}

function readFlags(command: AnyCommand, given: readonly Given[]): Flags {
  const hint = `See rxjs-dtls ${command.name} --help.`;
  const entries = given.map(({ name, rawName }) => {
    if (!isFlagName(name)) throw new UsageError(`${unknown('flag', rawName)} ${hint}`);
    if (!command.flags.includes(name)) {
      throw new UsageError(`${rawName} does not apply to ${command.name}. ${hint}`);
    }
    const flag: Flag = FLAGS[name];
    const values = given.filter((one) => one.name === name).map((one) => checkValue(flag, one));
    return [name, flag.read(values, rawName)];
  });
  return Object.fromEntries(entries) as Flags;
}

/** Reads the command line, and touches no file. Throws `UsageError`. */
export function parseArguments(args: string[]): Request {
  // The strict mode's errors run over several lines, and quote arguments that may be keys.
  const { values, positionals, tokens } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  const [name, ...operands] = positionals;
  const command = COMMANDS.find((one) => one.name === name);
  if (values.version) return { type: 'version' };
  if (values.help && (command || name === undefined)) return { type: 'help', command };
  if (command === undefined) {
    const problem = name === undefined ? 'A command is missing.' : unknown('command', name);
    const names = COMMANDS.map((one) => one.name).join(', ');
    throw new UsageError(`${problem} Use one of ${names}, or see rxjs-dtls --help.`);
  }

  const given = tokens.filter((token) => token.kind === 'option');
  const flags = readFlags(command, given);
  if (command.operands !== undefined) return { type: 'run_local', command, operands, flags };
  const [url, ...extra] = operands;
  if (url === undefined) throw new UsageError(`${command.name} needs a URL, as in udp://localhost:5684.`);
  if (extra.length > 0) throw new UsageError(`${command.name} takes one URL. Quote a value that has spaces.`);
  const endpoint = parseEndpoint(url);
  checkTransportFlags(endpoint, flags);
  return { type: 'run', command, endpoint, flags };
}
