import type { AnyCommand } from './commands/command.js';
import { COMMANDS } from './commands/index.js';
import { DEFAULT_PORT } from './usage/endpoint.js';
import { type Flag, type FlagName, FLAGS } from './usage/flags.js';

const URLS = `A URL is udp://HOST:PORT. The scheme and the port (${DEFAULT_PORT}) may be left out.
dtls:// is the same. So is coaps://, where a client offers only 1.2 by default.
tcp://HOST:PORT is TLS, and sctp://HOST:PORT is DTLS over SCTP, carried by UDP.
For a WebSocket it is ws://HOST:PORT/PATH or wss://HOST:PORT/PATH.
An IPv6 address goes in brackets. Data goes to stdout and status to stderr.`;
const EXIT_STATUS = `Exit status: 0 on success, 1 on failure, 2 on wrong usage.`;
const MANUAL = `The package's docs/reference/command.md describes the output and the JSON.`;
const COLUMNS = 80;

/** Breaks the text at spaces, into lines of at most `width` characters. A longer word has a line to itself. */
function wrap(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S+`, 'g')) ?? [];
}

function table(rows: readonly (readonly [term: string, about: string])[]): string {
  const indent = Math.max(...rows.map(([term]) => `  ${term}  `.length));
  return rows
    .flatMap(([term, about]) =>
      wrap(about, COLUMNS - indent).map(
        (line, index) => (index === 0 ? `  ${term}` : '').padEnd(indent) + line,
      ),
    )
    .join('\n');
}

function flagTable({ flags, wording }: Pick<AnyCommand, 'flags' | 'wording'>): string {
  return table(
    (Object.keys(FLAGS) as FlagName[])
      .filter((name) => flags.includes(name))
      .map((name) => {
        const { short, argument, about }: Flag = { ...FLAGS[name], ...wording?.[name] };
        return [[short && `-${short},`, `--${name}`, argument].filter(Boolean).join(' '), about];
      }),
  );
}

/** The help of one command, or else the overview. */
export function helpFor(command: AnyCommand | undefined): string {
  const sections = command
    ? [
        `Usage: rxjs-dtls ${command.name} ${command.operands ?? 'URL'} [flags]`,
        `${command.summary}.\n${command.details}`,
        `Flags:\n${flagTable(command)}`,
        `Example:\n  rxjs-dtls ${command.name} ${command.example}`,
      ]
    : [
        'Usage: rxjs-dtls COMMAND URL [flags]',
        `Commands:\n${table(COMMANDS.map(({ name, summary }) => [name, summary]))}`,
        `Flags:\n${flagTable({ flags: ['help', 'version'] })}`,
        'Each command lists its own flags: rxjs-dtls COMMAND --help',
      ];
  const footer = command?.operands === undefined ? `${URLS}\n${EXIT_STATUS}` : EXIT_STATUS;
  return `${[...sections, footer].join('\n\n')}\n${MANUAL}\n`;
}
