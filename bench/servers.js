import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compileLimit, compilePion } from './compile.js';

const here = (path) => join(import.meta.dirname, path);
const node = (script, flags = []) => [process.execPath, '--expose-gc', ...flags, here(script)];

function werift() {
  if (existsSync(here('peers/node_modules/werift'))) return node('peers/werift.js');
  throw new Error('To install it: npm ci --prefix bench/peers');
}

function rootOf({ baseline }) {
  if (baseline && existsSync(join(baseline, 'dist'))) return baseline;
  throw new Error('Give --baseline a built checkout of another commit.');
}

/** Beside a PSK it takes anonymous clients on purpose, and an option to say so would not be the default. */
function library(variables, flags = []) {
  const quiet = '--disable-warning=anonymous_clients';
  return ['env', ...variables, ...node('servers/rxjs-dtls.js', [quiet, ...flags])];
}

/** What a load can need beyond an echo under AES-GCM. */
const LIBRARY_FEATURES = ['handshake', 'ccm8', 'resumption', '1.3', 'psk'];

/**
 * `prepare` returns the server's command, or throws with what to install. The command is given the path of a PEM
 * file with the certificate and its key, and behaves as servers/control.js describes. `protocol` is the generator's.
 * A server that `isNative` has no JIT compiler to warm up.
 */
export const SERVERS = {
  limit: {
    name: 'C limit',
    protocol: 'limit',
    features: [],
    isNative: true,
    prepare: ({ folder }) => [compileLimit(folder)],
  },
  // pion answers a close that comes right after its Finished in the clear, and werift answers none.
  pion: {
    name: 'pion/dtls',
    protocol: 'dtls-unanswered',
    features: ['handshake', 'ccm8', 'resumption'],
    isNative: true,
    prepare: ({ folder }) => [compilePion(folder)],
  },
  werift: { name: 'werift', protocol: 'dtls-unanswered', features: ['handshake'], prepare: werift },
  ours: {
    name: 'rxjs-dtls',
    protocol: 'dtls',
    features: LIBRARY_FEATURES,
    prepare: ({ flags }) => library([], flags),
  },
  fallback: {
    name: 'fallback',
    protocol: 'dtls',
    features: LIBRARY_FEATURES,
    prepare: ({ flags }) => library(['RXJS_DTLS_TUNED=0'], flags),
  },
  baseline: {
    name: 'baseline',
    protocol: 'dtls',
    features: LIBRARY_FEATURES,
    prepare: (workspace) => library([`BENCH_ROOT=${rootOf(workspace)}`]),
  },
};

/** The server of the long runs. */
export const gateway = ({ flags }, furtherFlags = []) => ({
  name: 'rxjs-dtls',
  command: node('servers/gateway.js', [...flags, ...furtherFlags]),
});

export const baselineGateway = (workspace) => ({
  name: 'baseline',
  command: ['env', `BENCH_ROOT=${rootOf(workspace)}`, ...node('servers/gateway.js')],
});

/** Those of `keys` that can run here, and a note on each that cannot. */
export function prepareServers(keys, workspace) {
  const servers = [];
  const notes = [];
  for (const [key, { prepare, ...server }] of Object.entries(SERVERS)) {
    if (!keys.includes(key)) continue;
    try {
      servers.push({ key, ...server, command: prepare(workspace) });
    } catch (error) {
      notes.push(`${server.name} is left out. ${error.message}`);
    }
  }
  return { servers, notes };
}
