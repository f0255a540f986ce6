import { type ClosedEvent, DtlsError } from '../../index.js';

export function invalidOption(name: string, problem: string): DtlsError {
  return new DtlsError('invalid_option', `Option "${name}" ${problem}.`);
}

/** Refuses anything but an object with known keys. */
export function checkKeys(options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) throw invalidOption('options', 'must be an object');
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) throw invalidOption(unknown, `is unknown. Known: ${known.join(', ')}`);
}

/** For work that the end of a session has cut short: the cause of that end, if it had one. */
export function cutShortBy({ reason, error }: ClosedEvent): DtlsError {
  return error ?? new DtlsError('session_closed', `The session is closed (reason: ${reason}).`);
}
