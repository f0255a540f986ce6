import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { selfSigned } from 'rxjs-dtls';
import { compileGenerator } from './compile.js';

function profilerFlags() {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-profiles-'));
  console.error(`Each process of rxjs-dtls leaves a profile in ${folder}`);
  return ['--cpu-prof', `--cpu-prof-dir=${folder}`];
}

/** A temporary folder with the certificate and the generator, and the `flags` that Node gets for our servers. */
export async function createWorkspace({ profiles }) {
  const folder = mkdtempSync(join(tmpdir(), 'rxjs-dtls-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  // Node's own handling of Ctrl-C skips the exit event.
  process.on('SIGINT', () => process.exit(130));

  const pemPath = join(folder, 'server.pem');
  const { cert, key } = await selfSigned({ keyType: 'p256' });
  writeFileSync(pemPath, `${cert}\n${key}`);
  return { folder, pemPath, generatorPath: compileGenerator(folder), flags: profiles ? profilerFlags() : [] };
}
