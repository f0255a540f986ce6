import { appendFileSync, createReadStream, fchmodSync, fstatSync, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { Failure, reasonOf } from '../usage/failure.js';
import { status } from './output.js';

/** The library's size limits, so that a file that it would refuse is not read first. Any other file may have 1 MiB. */
const MAX_MIB: Readonly<Record<string, number>> = {
  '--psk-file': 256,
  '--ca': 16,
  '--crl': 64,
  '--wss-ca': 16,
};
/** A pipe or a device has no size to check, and may have no end. */
const MAX_STREAM_MIB = 64;

/** PEM, or the tail of a key in hex or base64, given where the name of its file belongs. */
const LOOKS_SECRET = /-----BEGIN|\n|:(0x)?[\da-f]+$|^(0x)?[\da-f]{8,}$|^[\da-z+/]{64,}=*$/i;

/** A pipe can be read only once, and a server reads its files again on SIGHUP. */
const piped = new Map<string, Uint8Array>();

/** The bytes of the file that `flag` names, which may be a pipe. */
export async function readInput(flag: string, path: string): Promise<Uint8Array> {
  const unreadable = (error: unknown): never => {
    // A value of --passphrase-file that names no file may be the passphrase itself, which no pattern could recognise.
    const isSecret = flag.endsWith('-passphrase-file') || LOOKS_SECRET.test(path);
    throw new Failure(
      isSecret
        ? `Cannot read ${flag}: ${reasonOf(error)}. It takes the name of a file, not the contents.`
        : `Cannot read ${flag} ${path}: ${reasonOf(error)}.`,
    );
  };
  const earlier = piped.get(`${flag} ${path}`);
  if (earlier) return earlier;
  const file = await stat(path).catch(unreadable);
  const maxMib = Math.min(MAX_MIB[flag] ?? 1, file.isFile() ? Infinity : MAX_STREAM_MIB);
  const limit = maxMib * 2 ** 20;
  if (file.size <= limit) {
    const bytes = await buffer(createReadStream(path, { end: limit })).catch(unreadable);
    if (bytes.length <= limit) {
      if (!file.isFile()) piped.set(`${flag} ${path}`, bytes);
      return bytes;
    }
  }
  throw new Failure(`${flag} ${path} is larger than ${maxMib} MiB.`);
}

/** The first line of a file in UTF-8, or in UTF-16 with a byte-order mark. */
export async function readFirstLine(flag: string, path: string): Promise<string> {
  const bytes = await readInput(flag, path);
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes).replace(/[\r\n].*/s, '');
}

/** Opens a key log for appending, and leaves it readable by its owner alone. */
export function openKeylog(source: string, path: string): (line: string) => void {
  const problem = (error: unknown): string => `Cannot write ${source} ${path}: ${reasonOf(error)}.`;
  let file: number;
  try {
    file = openSync(path, 'a', 0o600);
    if (fstatSync(file).isFile()) fchmodSync(file, 0o600);
  } catch (error) {
    throw new Failure(problem(error));
  }
  return (line) => {
    try {
      appendFileSync(file, `${line}\n`);
    } catch (error) {
      // A debugging aid is not worth the session.
      status(problem(error));
    }
  };
}
