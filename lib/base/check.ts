import { DtlsError } from './errors.js';

/** The longest delay that JavaScript's timers can hold. */
export const MAX_DELAY = 2 ** 31 - 1;

export function invalidOption(name: string, problem: string): DtlsError {
  return new DtlsError('invalid_option', `Option "${name}" ${problem}.`);
}

/** Refuses anything but an object with known keys: a misspelt security option must not pass in silence. */
export function checkKeys(name: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalidOption(name || 'options', 'must be an object');
  }
  const unknown = Object.entries(value).find(
    ([key, given]) => given !== undefined && !known.includes(key),
  )?.[0];
  if (unknown === undefined) return;
  const names = known.toSorted();
  // This finds a wrong case, a plural and a suffix, as in serverName, pins and ALPNProtocols.
  const meant = names.findLast((one) => unknown.toLowerCase().startsWith(one.toLowerCase()));
  const hint = meant ? `Did you mean "${meant}"? ` : '';
  throw invalidOption(name ? `${name}.${unknown}` : unknown, `is unknown. ${hint}Known: ${names.join(', ')}`);
}

export function checkNumber(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
  throw invalidOption(
    name,
    `must be a number ${range}, not ${typeof value === 'number' ? value : typeof value}`,
  );
}

/** `Infinity` counts as whole where `max` allows it. */
export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  const number = checkNumber(name, value, min, max);
  if (Math.floor(number) !== number) throw invalidOption(name, `must be a whole number, not ${number}`);
  return number;
}

/** A time in milliseconds, or `Infinity` for never. */
export function checkPeriod(name: string, value: unknown, min: number): number {
  return value === Infinity ? value : checkNumber(name, value, min, MAX_DELAY);
}

export function checkType(name: string, value: unknown, type: 'boolean' | 'function' | 'string'): void {
  if (value !== undefined && typeof value !== type) throw invalidOption(name, `must be a ${type}`);
}

/** Returns a value as an array. A hole becomes `undefined`, so that `map` and `every` cannot skip it. */
export function listOf<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? [...(value as readonly T[])] : [value as T];
}

/** An option that is `false`, `true` or its own settings. */
export function readSwitch<T extends object>(
  name: string,
  value: T | boolean | undefined,
  keys: readonly string[],
): Partial<T> | undefined {
  if (value === undefined || typeof value === 'boolean') return value ? {} : undefined;
  checkKeys(name, value, keys);
  return value;
}

export function checkMethods(name: string, value: unknown, methods: readonly string[]): void {
  const object = Object(value) as Record<string, unknown>;
  if (methods.every((method) => typeof object[method] === 'function')) return;
  throw invalidOption(
    name,
    `must have the methods ${methods.slice(0, -1).join(', ')} and ${methods.slice(-1).join()}`,
  );
}
