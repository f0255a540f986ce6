import { isBytes } from '../base/bytes.js';
import { listOf } from '../base/check.js';
import { DtlsError } from '../base/errors.js';
import type { PemBlock } from './pem.js';
import type { Omission } from './toolkit.js';

/** One object from a file of keys and certificates. Whatever the file's format, the label is the one used in PEM. */
export interface Block extends PemBlock {
  /** The option that it came from, as in `cert[1]`. */
  readonly option: string;
  /** The block's place in the file, from 1. All objects of one archive or bundle have the same number. */
  readonly number: number;
}

export interface KeyFile {
  readonly blocks: Block[];
  readonly omissions: Omission[];
}

/** The default limit on a file's size. The largest key that is supported has 7 KB. */
const MAX_MIB = 1;

export const COPY_AGAIN = 'Copy it again, whole';

/** `problem` never quotes the input, any part of which may be secret. */
export function badCredential(option: string, problem: string): DtlsError {
  return new DtlsError('invalid_credential', `Option "${option}" ${problem}.`);
}

export function refusal({ option, what, advice }: Omission): DtlsError {
  return badCredential(option, `${what}. ${advice}`);
}

/** Call this before reading, which takes many times the input's size in memory. A list of files counts as a whole. */
export function checkSize(option: string, input: unknown, maxMib = MAX_MIB): void {
  const sizeOf = (item: unknown) => (typeof item === 'string' || isBytes(item) ? item.length : 0);
  if (listOf(input).reduce<number>((sum, item) => sum + sizeOf(item), 0) <= maxMib * 2 ** 20) return;
  throw badCredential(option, `is larger than ${maxMib} MiB. Check that it is the right file`);
}

/** Throws for a file that is damaged, or has no block. */
export function intact(file: KeyFile): KeyFile {
  const fatal = file.omissions.find(({ isDamage }) => isDamage ?? file.blocks.length === 0);
  if (fatal) throw refusal(fatal);
  return file;
}
