import type { Endpoint } from './endpoint.js';
import { UsageError } from './failure.js';
import type { FlagName, Flags } from './flags.js';
import { anyOf } from './values.js';

/** A flag, and those of which it needs at least one. */
type Need = readonly [flag: FlagName, anyOf: readonly FlagName[]];

const PSKS: readonly FlagName[] = ['psk', 'psk-text', 'psk-file'];
const KEY_CHECKS: readonly FlagName[] = ['ca', 'pin', 'server-key'];

const COMMON_NEEDS: readonly Need[] = [
  ['passphrase-file', ['cert', 'key', 'pfx']],
  ['psk-encoding', ['psk-file']],
  ['crl', ['ca']],
  ['encrypt-identity', ['origin-bound']],
];

const SERVER_NEEDS: readonly Need[] = [
  ...COMMON_NEEDS,
  ['key', ['cert', 'raw-key', 'oob']],
  ['origin', ['origin-bound']],
  ['max-connections', ['to']],
  ['sleep', ['state']],
  ['state', ['sleep']],
];

const CLIENT_NEEDS: readonly Need[] = [
  ...COMMON_NEEDS,
  ['key', ['cert', 'raw-key']],
  ['oob', ['server-key']],
  ['server-key', ['oob']],
  ['resend', ['reconnect']],
  ['answer-within', ['reconnect']],
];

function firstGiven(flags: Flags, names: readonly FlagName[]): FlagName | undefined {
  return names.find((name) => flags[name] !== undefined);
}

function either(names: readonly FlagName[]): string {
  return anyOf(names.map((name) => `--${name}`));
}

/** Throws `UsageError` for a flag that lacks what it needs. */
export function checkNeeds(flags: Flags, needs: readonly Need[]): void {
  for (const [flag, needed] of needs) {
    if (flags[flag] !== undefined && !firstGiven(flags, needed)) {
      throw new UsageError(`--${flag} needs ${either(needed)}.`);
    }
  }
}

function checkAllows12({ protocol }: Flags, feature: string): void {
  if (protocol !== '1.3') return;
  throw new UsageError(`${feature} is specified only for 1.2, which --protocol 1.3 rules out.`);
}

/** Throws `UsageError` for a flag that does not apply to the URL's transport. */
export function checkTransportFlags({ scheme, isReliable }: Endpoint, flags: Flags): void {
  const flag = firstGiven(flags, ['mtu', 'cid']);
  if (isReliable && flag) {
    throw new UsageError(`--${flag} is for datagrams, and does not apply to ${scheme}://.`);
  }
  const forUdp = firstGiven(flags, ['any-port', 'sleep']);
  if (forUdp && scheme !== 'udp') throw new UsageError(`--${forUdp} needs a udp:// URL.`);
  if (scheme === 'sctp') checkAllows12(flags, 'DTLS over sctp://');
}

/** Throws `UsageError` if the flags of `listen` do not go together. */
export function checkServerFlags(flags: Flags): void {
  if (flags.oob) checkAllows12(flags, '--oob');
  checkNeeds(flags, SERVER_NEEDS);
  const unused = firstGiven(flags, ['echo', 'hex']);
  if (flags.to && unused) {
    throw new UsageError(`--to passes all messages on, which leaves none for --${unused}.`);
  }
  if ((flags.inactivity ?? Infinity) <= (flags.sleep ?? 0)) {
    throw new UsageError('--inactivity must be longer than --sleep, or no session would sleep.');
  }
  const proofs: readonly FlagName[] = [...PSKS, 'ca', 'pin', 'origin-bound'];
  if (flags['client-auth'] === 'required' && !firstGiven(flags, proofs)) {
    throw new UsageError('--client-auth needs --psk, --ca, --pin or --origin-bound to know a client by.');
  }
  // Neither check applies to an origin-bound certificate, which anyone can make.
  const check = firstGiven(flags, ['ca', 'pin']);
  if (flags['origin-bound'] && check) {
    throw new UsageError(`--origin-bound lets any client in, which contradicts --${check}.`);
  }
}

/** Throws `UsageError` if a client's flags do not go together. */
export function checkClientFlags(flags: Flags): void {
  if (flags.oob) checkAllows12(flags, '--oob');
  checkNeeds(flags, CLIENT_NEEDS);
  const check = firstGiven(flags, KEY_CHECKS);
  if (flags.insecure && check) throw new UsageError(`--insecure contradicts --${check}.`);
  if (flags.insecure ?? check) return;

  if (!firstGiven(flags, PSKS)) {
    throw new UsageError(
      'There is no way to verify the server. Give --psk, --ca, --pin or --oob, or else --insecure.',
    );
  }
  const unused = firstGiven(flags, ['cert', 'pfx', 'raw-key', 'origin-bound']);
  if (unused) {
    throw new UsageError(`--${unused} is used only with a server's key, which needs ${either(KEY_CHECKS)}.`);
  }
}
