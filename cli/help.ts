import type { Command } from './commands/command.js';
import { COMMANDS } from './commands/index.js';
import { DEFAULT_PORT } from './usage/endpoint.js';
import { type Flag, FLAGS } from './usage/flags.js';

const FOOTER = `A URL is udp://HOST:PORT. The scheme may be left out, and so may the port (${DEFAULT_PORT}).
tcp://HOST:PORT is TLS, and sctp://HOST:PORT is DTLS over SCTP, carried by UDP.
For a WebSocket it is ws://HOST:PORT/PATH or wss://HOST:PORT/PATH.
An IPv6 address goes in brackets. Data goes to stdout and status to stderr.
Exit status: 0 on success, 1 on failure, 2 on wrong usage.`;

function table(rows: readonly (readonly [term: string, about: string])[]): string {
  const width = Math.max(...rows.map(([term]) => term.length));
  return rows.map(([term, about]) => `  ${term.padEnd(width)}  ${about}`).join('\n');
}

function flagTable(names: readonly string[]): string {
  return table(
    Object.entries<Flag>(FLAGS)
      .filter(([name]) => names.includes(name))
      .map(([name, { short, argument, about }]) => [
        [short && `-${short},`, `--${name}`, argument].filter(Boolean).join(' '),
        about,
      ]),
  );
}

/** The help of one command, or else the overview. */
export function helpFor(command: Command | undefined): string {
  const sections = command
    ? [
        `Usage: rxjs-dtls ${command.name} URL [flags]`,
        `${command.summary}.\n${command.details}`,
        `Flags:\n${flagTable(command.flags)}`,
        `Example:\n  rxjs-dtls ${command.name} ${command.example}`,
      ]
    : [
        'Usage: rxjs-dtls COMMAND URL [flags]',
        `Commands:\n${table(COMMANDS.map(({ name, summary }) => [name, summary]))}`,
        `Flags:\n${flagTable(['help', 'version'])}`,
        'Each command lists its own flags: rxjs-dtls COMMAND --help',
      ];
  return `${[...sections, FOOTER].join('\n\n')}\n`;
}
