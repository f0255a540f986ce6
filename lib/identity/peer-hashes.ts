import { invalidOption, listOf } from '../base/check.js';
import type { Warn } from '../base/warning.js';
import type { HashName } from '../crypto/provider.js';
import type { Fingerprint } from './trust.js';

const PINS = 'must be one or more SHA-256 hashes of 64 hex digits';
const FINGERPRINTS = 'must be one or more like "sha-256 AB:CD:…", with SHA-256, -384 or -512';
/** The other hashes that SDP may name (RFC 8122 §5). */
const WEAK_HASH = /^(md2|md5|sha-1|sha-224)\s+[\da-f]+$/;

function entriesOf(given: unknown): string[] {
  return listOf(given).map((one) =>
    typeof one === 'string' ? one.trim().toLowerCase().replaceAll(':', '') : '',
  );
}

const notMetBy = (rule: string, index: number, { length }: string[]): string =>
  length > 1 ? `${rule}. Entry ${index + 1} is not` : rule;

export function readPins(given: unknown): Set<string> {
  const pins = entriesOf(given);
  const wrong = pins.findIndex((pin) => !/^[\da-f]{64}$/.test(pin));
  if (pins.length === 0 || wrong >= 0) throw invalidOption('pin', notMetBy(PINS, wrong, pins));
  return new Set(pins);
}

export function readFingerprints(given: unknown, warn: Warn): Fingerprint[] {
  const fingerprints = entriesOf(given).flatMap((text, index, all) => {
    const [, bits, value] = /^sha-(256|384|512)\s+([\da-f]+)$/.exec(text) ?? [];
    if (value?.length === Number(bits) / 4) return { hash: `sha${String(bits)}` as HashName, value };
    const weak = WEAK_HASH.exec(text)?.[1];
    if (weak === undefined) throw invalidOption('fingerprint', notMetBy(FINGERPRINTS, index, all));
    warn('fingerprint', `has ${weak} as entry ${index + 1}, which is left out: that hash is not accepted`);
    return [];
  });
  if (fingerprints.length === 0) throw invalidOption('fingerprint', FINGERPRINTS);
  return fingerprints;
}
