import { readFileSync } from 'node:fs';
import { Program } from './program.js';
import { scratchFile } from './scratch.js';
import { freePort, LOOPBACK } from './sockets.js';

const BINARY = '/usr/sbin/nginx';
const STREAM_MODULE = '/usr/lib/nginx/modules/ngx_stream_module.so';

export const nginx = { name: 'nginx', needs: [`test -x ${BINARY}`, `test -f ${STREAM_MODULE}`] };

/** Runs the manual's own configuration, with nothing changed but its addresses. */
export async function startNginx(gatewayPorts) {
  const manual = readFileSync(new URL('../../../docs/guides/gateway.md', import.meta.url), 'utf8');
  const port = await freePort();
  const ports = [...gatewayPorts];
  const config = /```nginx\n(.*?)```/s
    .exec(manual)[1]
    .replace(/server [^\s{]+/g, () => `server ${LOOPBACK}:${ports.shift()}`)
    .replace(/listen \S+/g, `listen ${LOOPBACK}:${port}`);

  const globals = `daemon off; pid ${scratchFile()}; error_log stderr info;`;
  const program = new Program(BINARY, ['-e', 'stderr', '-g', globals, '-c', scratchFile(config)]);
  program.lastSignal = 'SIGTERM';
  await program.prints(/start worker process \d/);

  function reload() {
    program.signal('SIGHUP');
    return program.prints('gracefully shutting down');
  }
  return { program, reload, address: { host: LOOPBACK, port } };
}
