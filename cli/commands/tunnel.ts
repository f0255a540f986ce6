import { takeUntil } from 'rxjs';
import { type Address, formatAddress } from 'rxjs-dtls';
import { status, writeJson } from '../io/output.js';
import { reportClient } from '../report/tunnel.js';
import { parseEndpoint } from '../usage/endpoint.js';
import { UsageError } from '../usage/failure.js';
import { WSS_SERVER_FLAGS } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { acceptOptions } from './websocket-options.js';

export const tunnel: Command = {
  name: 'tunnel',
  summary: 'Relay WebSocket clients to a UDP server',
  details: `Its URL is ws:// or wss://. It holds no DTLS keys and sees only ciphertext. With
several --to NAME=URL, a client picks one by adding /NAME to the URL's path.`,
  example: 'ws://127.0.0.1:8080 --to udp://127.0.0.1:5684',
  flags: [
    'to',
    'allow-origin',
    'max-connections',
    'max-frame',
    'max-frame-rate',
    'max-byte-rate',
    'max-unsent',
    'inactivity',
    ...WSS_SERVER_FLAGS,
    'quiet',
    'json',
    'help',
  ],
  wording: { quiet: { about: 'Print nothing for a client' } },
  run,
};

function readTarget(url: string): Address {
  const endpoint = parseEndpoint(url);
  if (endpoint.scheme !== 'udp') throw new UsageError('--to takes a udp:// URL.');
  return endpoint.remote();
}

function readTargets([first, ...others]: readonly string[] = []): Address | Record<string, Address> {
  if (first === undefined) throw new UsageError('tunnel needs --to, as in --to udp://localhost:5684.');
  if (others.length === 0 && !first.includes('=')) return readTarget(first);
  const targets = new Map<string, Address>();
  for (const given of [first, ...others]) {
    const [, name, url = ''] = /^([^=]+)=(.*)$/.exec(given) ?? [];
    if (name === undefined || targets.has(name)) {
      throw new UsageError('Each of several --to needs its own name, as in --to lamp=udp://localhost:5684.');
    }
    targets.set(name, readTarget(url));
  }
  return Object.fromEntries(targets);
}

async function run({ endpoint, flags, stop }: Invocation): Promise<void> {
  if (!endpoint.isWebSocket) throw new UsageError('tunnel needs a ws:// or wss:// URL.');

  const { webSocketTunnel } = await import('rxjs-dtls/websocket');
  await webSocketTunnel({
    to: readTargets(flags.to),
    ...endpoint.local(),
    ...(await acceptOptions(endpoint, flags)),
    maxConnections: flags['max-connections'],
    inactivityTimeout: flags.inactivity,
    limits: {
      frameSize: flags['max-frame'],
      frameRate: flags['max-frame-rate'],
      byteRate: flags['max-byte-rate'],
      unsentBytes: flags['max-unsent'],
    },
  })
    .pipe(takeUntil(stop))
    .forEach((event) => {
      if (event.type !== 'listening') {
        reportClient(flags, event);
        return;
      }
      const address = formatAddress(event.address);
      status(`listening on ${address}`);
      if (flags.json) writeJson({ type: 'listening', address });
    });
}
