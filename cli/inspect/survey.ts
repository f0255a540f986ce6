import { randomBytes } from 'node:crypto';
import { type CipherName, type ClientOptions, DtlsError, type Protocol, type Psk } from 'rxjs-dtls';
import { type Answer, type Group, GROUP_NAMES } from '../wire/answer.js';
import { keysIn, type ShownKey } from './keys.js';

interface Offer extends ClientOptions {
  readonly protocol: Protocol;
  readonly ciphers: readonly CipherName[];
}

/** Sends one hello. Gives the server's answer, or the error that says why it has not accepted the hello. */
export type Probe = (offer: Offer) => Promise<Answer | DtlsError>;

/** What a server accepts in one version. */
export interface Findings {
  readonly protocol: Protocol;
  /** In the order in which the server chose them. */
  readonly suites: readonly CipherName[];
  readonly groups: readonly Group[];
  readonly extensions: readonly string[];
  readonly asksForCertificate: boolean;
  readonly chains: readonly (readonly ShownKey[])[];
  /** If there is no suite, why the last hello failed. */
  readonly refusal: DtlsError | undefined;
  /** The hellos that timed out. A server may refuse in that way, but the path may also have lost them. */
  readonly unanswered: number;
}

export interface Scope {
  readonly protocol: Protocol;
  readonly suites: readonly CipherName[];
  readonly psk: Psk | undefined;
  /** Options that add extensions. They go into one hello only, since a small device may drop a large hello. */
  readonly extras: ClientOptions;
}

const distinct = <T>(items: readonly T[]): T[] => [...new Set(items)];

/** In 1.2 a server answers before it learns the identity, so any PSK will do. In 1.3 it checks the key first. */
function credentialsFor({ protocol, suites, psk }: Scope): Offer[] {
  if (protocol === '1.2') {
    return [{ protocol, ciphers: suites, psk: { identity: 'inspect', key: randomBytes(16) } }];
  }
  const withPsk = { protocol, ciphers: suites.filter((name) => name.endsWith('SHA256')), psk };
  return [{ protocol, ciphers: suites }, ...(psk ? [withPsk] : [])];
}

/** Leaves out a PSK that none of the suites would use. */
function narrowed(offer: Offer, ciphers: readonly CipherName[]): Offer {
  const usesPsk = offer.protocol === '1.3' || ciphers.some((name) => name.includes('PSK'));
  return { ...offer, ciphers, psk: usesPsk ? offer.psk : undefined };
}

/** Finds out what a server accepts in one version, by one hello after another. */
export async function survey(scope: Scope, probe: Probe): Promise<Findings> {
  const { protocol } = scope;
  const answers: Answer[] = [];
  const refusals: DtlsError[] = [];

  async function ask(offer: Offer): Promise<Answer | undefined> {
    const outcome = await probe(offer);
    if (outcome instanceof DtlsError) return void refusals.push(outcome);
    answers.push(outcome);
    return outcome;
  }

  /** Each hello offers what has not been chosen yet, so a server that refuses by silence costs one wait in all. */
  async function acceptedOf(offer: Offer): Promise<CipherName[]> {
    const answer = offer.ciphers.length > 0 ? await ask(offer) : undefined;
    if (answer === undefined) return [];
    const others = offer.ciphers.filter((name) => name !== answer.suite);
    return [answer.suite, ...(await acceptedOf(narrowed(offer, others)))];
  }

  /** In 1.2 the curve of an ECDSA certificate must be on offer too (RFC 8422 §5.3), so other suites serve better. */
  async function tryGroups(offer: Offer): Promise<void> {
    const exchanges = offer.ciphers.filter((name) => protocol === '1.3' || name.includes('ECDHE'));
    const withoutCurve = exchanges.filter((name) => !name.includes('ECDSA'));
    const ciphers = withoutCurve.length > 0 ? withoutCurve : exchanges;
    const keyTypes = withoutCurve.length > 0 ? [] : answers.map((answer) => keysIn(answer)[0]?.keyType);
    const curves = GROUP_NAMES.filter((name) => keyTypes.includes(name));
    if (ciphers.length === 0) return;
    for (const group of GROUP_NAMES) {
      const isKnown = answers.some((answer) => answer.group === group);
      if (isKnown || (protocol === '1.2' && group === 'x25519mlkem768')) continue;
      await ask({ ...narrowed(offer, ciphers), groups: [group, ...curves] });
    }
  }

  let accepted: Offer | undefined;
  for (const offer of credentialsFor(scope)) {
    const suites = await acceptedOf(narrowed(offer, offer.ciphers));
    if (suites.length > 0) accepted ??= narrowed(offer, suites);
  }
  if (accepted) {
    await tryGroups(accepted);
    await ask({ ...accepted, ...scope.extras });
  }

  return {
    protocol,
    suites: distinct(answers.map(({ suite }) => suite)),
    groups: GROUP_NAMES.filter((name) => answers.some(({ group }) => group === name)),
    extensions: distinct(answers.flatMap(({ extensions }) => extensions)).sort(),
    asksForCertificate: answers.some(({ asksForCertificate }) => asksForCertificate),
    chains: answers.map(keysIn).filter(({ length }) => length > 0),
    refusal: accepted ? undefined : refusals.at(-1),
    unanswered: refusals.filter(({ code }) => code === 'timeout').length,
  };
}
