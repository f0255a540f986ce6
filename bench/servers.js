import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compilePion } from './compile.js';

const here = (path) => join(import.meta.dirname, path);
const node = (script, flags = []) => [process.execPath, '--expose-gc', ...flags, here(script)];

function werift() {
  if (existsSync(here('peers/node_modules/werift'))) return node('peers/werift.js');
  throw new Error('To install it: npm ci --prefix bench/peers');
}

function rootOf({ baseline }) {
  if (baseline && existsSync(join(baseline, 'dist'))) return `--root=${baseline}`;
  throw new Error('Give --baseline a built checkout of another commit.');
}

/**
 * `prepare` returns the server's command, or throws with what to install. The command is given the path of a PEM
 * file with the certificate and its key, and behaves as servers/control.js describes. `protocol` is the generator's.
 */
export const SERVERS = {
  floor: { name: 'Node floor', protocol: 'floor', prepare: () => node('servers/floor.js') },
  // pion answers a close that comes right after its Finished in the clear, and werift answers none.
  pion: { name: 'pion/dtls', protocol: 'dtls-unanswered', prepare: ({ folder }) => [compilePion(folder)] },
  werift: { name: 'werift', protocol: 'dtls-unanswered', prepare: werift },
  ours: { name: 'rxjs-dtls', protocol: 'dtls', prepare: ({ flags }) => node('servers/rxjs-dtls.js', flags) },
  baseline: {
    name: 'baseline',
    protocol: 'dtls',
    prepare: (workspace) => [...node('servers/rxjs-dtls.js'), rootOf(workspace)],
  },
  batched: {
    name: 'rxjs-dtls, batched',
    protocol: 'dtls',
    prepare: ({ flags }) => [...node('servers/rxjs-dtls.js', flags), 'batch'],
  },
};

export const gatewayCommand = (workspace, key = 'ours') =>
  key === 'ours'
    ? node('servers/gateway.js', workspace.flags)
    : [...node('servers/gateway.js'), rootOf(workspace)];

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
