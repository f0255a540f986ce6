// The demo's output: a timeline, in colour on a terminal.
import { styleText } from 'node:util';

const COLOURS = {
  listening: 'blue',
  connected: 'green',
  message: 'cyan',
  alive: 'green',
  silent: 'yellow',
  dead: 'red',
  closed: 'red',
  retrying: 'magenta',
} as const;

const started = performance.now();
const hasColours = process.stdout.isTTY && process.stdout.hasColors();

function paint(style: Parameters<typeof styleText>[0], text: string): string {
  return hasColours ? styleText(style, text) : text;
}

export function heading(text: string): void {
  console.log(`\n${paint('bold', text)}`);
}

export function log(who: 'gateway' | 'sensor', what: keyof typeof COLOURS, detail: string): void {
  const time = `${((performance.now() - started) / 1000).toFixed(2).padStart(7)} s`;
  console.log([paint('dim', time), who.padEnd(7), paint(COLOURS[what], what.padEnd(9)), detail].join('  '));
}
