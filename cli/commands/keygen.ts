import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import { parsePskList, selfSigned } from 'rxjs-dtls';
import { hex, status, write, writeJson } from '../io/output.js';
import { createPrivateFile, hasCode } from '../io/private-files.js';
import { Failure, reasonOf, UsageError } from '../usage/failure.js';
import type { Flags } from '../usage/flags.js';
import type { LocalCommand } from './command.js';

export const keygen: LocalCommand = {
  name: 'keygen',
  operands: 'psk|cert NAME',
  summary: 'Make a pre-shared key, or a key with a self-signed certificate',
  details: `psk writes NAME.psk, for --psk-file. cert writes NAME.pem and NAME.key, for
--cert and --key, and prints the pin. Only their owner can read the files, and
none is ever overwritten.`,
  example: 'cert gateway --name gateway.example',
  flags: ['name', 'key-type', 'days', 'json', 'help'],
  run,
};

/** As strong as AES-128, and a size that small devices can hold. */
const PSK_BYTES = 16;
const DAY = 86_400_000;

/** Writes all of the files, or none. */
function createAll(files: Readonly<Record<string, string>>): void {
  const written: string[] = [];
  for (const [path, text] of Object.entries(files)) {
    try {
      createPrivateFile(path, text);
      written.push(path);
    } catch (error) {
      for (const other of written) rmSync(other, { force: true });
      throw new Failure(
        hasCode(error, 'EEXIST')
          ? `${path} exists, and keygen never overwrites. Remove it, or choose another name.`
          : `Cannot write ${path}: ${reasonOf(error)}.`,
      );
    }
  }
}

function readsBack(line: string, identity: string): boolean {
  try {
    return parsePskList(line)[0]?.identity === identity;
  } catch {
    return false;
  }
}

function makePsk(stem: string, flags: Flags): void {
  const unused = (['key-type', 'days'] as const).find((flag) => flags[flag] !== undefined);
  if (unused) throw new UsageError(`--${unused} does not apply to keygen psk.`);
  const [identity = basename(stem), ...others] = flags.name ?? [];
  if (others.length > 0) throw new UsageError('A pre-shared key has one --name.');
  const line = `${identity}:${hex(randomBytes(PSK_BYTES))}\n`;
  if (!readsBack(line, identity)) {
    throw new UsageError(
      `A PSK list cannot hold the identity ${JSON.stringify(identity)}. Give another --name.`,
    );
  }
  const file = `${stem}.psk`;
  createAll({ [file]: line });
  status(`made a key for ${JSON.stringify(identity)}; both sides use it with --psk-file ${file}`);
  if (flags.json) writeJson({ type: 'psk', identity, file });
}

async function makeCertificate(stem: string, flags: Flags): Promise<void> {
  const { name: names = [basename(stem)], 'key-type': keyType, days = 365 } = flags;
  const made = await selfSigned({ names, keyType, lifetime: days * DAY });
  const [cert, key] = [`${stem}.pem`, `${stem}.key`];
  createAll({ [cert]: made.cert, [key]: made.key });
  status(`made a certificate; show it with --cert ${cert} --key ${key}, and give its peers this --pin:`);
  if (flags.json) writeJson({ type: 'certificate', pin: made.pin, cert, key });
  else write(`${made.pin}\n`);
}

async function run([kind, name = '', ...extra]: readonly string[], flags: Flags): Promise<void> {
  const stem = name.replace(/\.(psk|pem|key)$/, '');
  if ((kind !== 'psk' && kind !== 'cert') || /(^|[\\/])$/.test(stem) || extra.length > 0) {
    throw new UsageError(
      'keygen takes psk or cert and then a name for its files, as in keygen psk sensor-7.',
    );
  }
  if (kind === 'psk') makePsk(stem, flags);
  else await makeCertificate(stem, flags);
}
