import { type DtlsError, messageOf } from '../base/errors.js';
import { runningFile } from './running-file.cjs';

/** As much of koffi as is used, so that the project compiles without it. */
export interface Koffi {
  load(library: string | null): Library;
  proto(result: string, parameters: string[]): unknown;
  pointer(type: unknown): unknown;
  register(callback: (...values: number[]) => number, type: unknown): unknown;
  address(memory: Buffer): bigint;
  errno(): number;
}

export interface Library {
  func(prototype: string): (...values: unknown[]) => number;
}

/** Makes the error that says which feature is unavailable. */
export type Refuse = (reason: string, details?: { cause: unknown }) => DtlsError;

/** Runs `load`. If that fails, the error names the command that installs what is missing. */
export function need<T>(what: string, command: string, refuse: Refuse, load: () => T): T {
  try {
    return load();
  } catch (cause) {
    const [problem = ''] = messageOf(cause).split('\n');
    throw refuse(`${what} did not load (${problem}). Install it with "${command}".`, { cause });
  }
}

/** A bundle cannot hold koffi's native code, so this is hidden from bundlers. It finds a koffi beside the bundle. */
function requireKoffi(): Koffi {
  const nodeModule = process.getBuiltinModule('node:module');
  return nodeModule.createRequire(runningFile ?? import.meta.url)('koffi') as Koffi;
}

export function loadKoffi(refuse: Refuse): Koffi {
  return need('the optional package koffi', 'npm install koffi', refuse, requireKoffi);
}
