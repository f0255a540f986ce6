import { isIpLiteral } from '../address.js';
import { bytesToHex, utf8ToBytes } from '../bytes.js';
import type { GroupName } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import { GROUPS } from '../handshake/algorithms.js';
import type { ClientPolicy, Policy, ServerPolicy } from '../handshake/context.js';
import { MIN_RECORD_SIZE_LIMIT } from '../handshake/extensions.js';
import { type CipherName, rankSuites, type Suite, SUITES, usesPsk } from '../handshake/suites.js';
import type { PskLookup } from '../identity/psk.js';
import type { OriginStore } from '../origin-bound/store.js';
import { MAX_PLAINTEXT } from '../record/record.js';
import { SRTP_PROFILES, type SrtpProfileName } from '../srtp.js';
import { andThen } from '../task.js';
import { keyExchangeFor } from '../tls12/key-exchange.js';
import { VERSION_1_2 } from '../tls12/version.js';
import { checkInteger, checkType, invalidOption, listOf } from './check.js';
import {
  CERTIFICATE_KEYS,
  type CertificateOptions,
  type Certificates,
  credentialInputs,
  inBandForms,
  judgesCertificates,
  type Psk,
  readCertificates,
  readPsk,
} from './identity.js';
import {
  type ClientOriginBoundOptions,
  type ClientOutOfBandOptions,
  type OutOfBandOptions,
  readClientOriginBound,
  readClientOutOfBand,
  readServerOriginBound,
  readServerOutOfBand,
  type ServerOriginBoundOptions,
} from './key-forms.js';
import {
  readClientResumption,
  readServerResumption,
  type ResumptionOptions,
  type ServerResumptionOptions,
  type StoreGuard,
} from './resumption.js';
import type { Settings } from './settings.js';

export interface PolicyOptions extends CertificateOptions {
  /** The cipher suites to allow, best first. Default: all that the credentials can serve. */
  readonly ciphers?: readonly CipherName[] | undefined;
  /** The ECDHE groups to allow, best first. Default: `x25519`, `p256`, `p384`. */
  readonly groups?: readonly GroupName[] | undefined;
  /** Application protocols, best first (RFC 7301). */
  readonly alpn?: readonly string[] | undefined;
  /** SRTP protection profiles, best first (RFC 5764). */
  readonly srtp?: readonly SrtpProfileName[] | undefined;
  /** Asks the peer to send no larger messages: 64 to 16,384, the default (RFC 8449, RFC 6066 §4). */
  readonly recordSizeLimit?: number | undefined;
  /** Gets each session's secret as a line of an SSLKEYLOGFILE, without the newline. For debugging only. */
  readonly keylog?: ((line: string) => unknown) | undefined;
}

export interface ClientPolicyOptions extends PolicyOptions {
  readonly psk?: Psk | undefined;
  /** Default: `true`, so a client that connects again resumes. */
  readonly resumption?: ResumptionOptions | boolean | undefined;
  /** The name to send with SNI and to find in the certificate. Default: the host that the link dialled. */
  readonly servername?: string | undefined;
  /** Accept any certificate. Whoever is on the path can then pose as the server. */
  readonly insecure?: boolean | undefined;
  /** Names the server's keys in the hello, so that it sends no certificate (draft-wouters-tls-oob-pubkey-00). */
  readonly outOfBand?: ClientOutOfBandOptions | undefined;
  /** Makes a certificate for each server that asks (draft-balfanz-tls-obc-00). Default: `false`. */
  readonly originBound?: ClientOriginBoundOptions | boolean | undefined;
}

export interface ServerPolicyOptions extends PolicyOptions {
  /** A look-up, or the keys themselves. */
  readonly psk?: PskLookup | Psk | readonly Psk[] | undefined;
  /** Default: `true`. */
  readonly resumption?: ServerResumptionOptions | boolean | undefined;
  /** Sends no certificate to a client that knows one of our keys (draft-wouters-tls-oob-pubkey-00). Default: `false`. */
  readonly outOfBand?: OutOfBandOptions | boolean | undefined;
  /** Asks clients for certificates of their own making (draft-balfanz-tls-obc-00). Default: `false`. */
  readonly originBound?: ServerOriginBoundOptions | boolean | undefined;
  /** Where a client's key is asked for: whether a client without one is let in. Default: `required`. */
  readonly clientAuth?: 'required' | 'optional' | undefined;
}

const POLICY_KEYS = [
  ...CERTIFICATE_KEYS,
  'psk',
  'ciphers',
  'groups',
  'alpn',
  'srtp',
  'recordSizeLimit',
  'resumption',
  'outOfBand',
  'originBound',
  'keylog',
];
export const CLIENT_POLICY_KEYS = [...POLICY_KEYS, 'servername', 'insecure'];
export const SERVER_POLICY_KEYS = [...POLICY_KEYS, 'clientAuth'];

function pick<T extends { name: string }>(
  option: string,
  names: readonly string[],
  known: readonly T[],
): T[] {
  if (!Array.isArray(names) || names.length === 0) throw invalidOption(option, 'must be a non-empty array');
  return [...new Set<unknown>(names)].map((name) => {
    const found = known.find((item) => item.name === name);
    if (found) return found;
    throw invalidOption(
      option,
      `has the unknown name ${String(name)}. Known: ${known.map((item) => item.name).join(', ')}`,
    );
  });
}

function readAlpn(names: unknown): string[] | undefined {
  if (names === undefined) return undefined;
  const isName = (name: unknown): name is string =>
    typeof name === 'string' && name !== '' && utf8ToBytes(name).length < 256;
  if (Array.isArray(names) && names.length > 0 && names.length < 64 && names.every(isName)) return [...names];
  throw invalidOption('alpn', 'must be an array of 1 to 63 names, each of 1 to 255 bytes');
}

function readCommon(
  options: PolicyOptions,
  { crypto, answersHeartbeats, limits }: Settings,
): Omit<Policy, keyof Certificates | 'outOfBandType'> {
  checkType('keylog', options.keylog, 'function');
  return {
    crypto,
    answersHeartbeats,
    versions: [VERSION_1_2],
    suites:
      options.ciphers === undefined ? rankSuites(crypto.aeads) : pick('ciphers', options.ciphers, SUITES),
    groups: options.groups === undefined ? GROUPS : pick('groups', options.groups, GROUPS),
    alpn: readAlpn(options.alpn),
    srtp: options.srtp === undefined ? undefined : pick('srtp', options.srtp, SRTP_PROFILES),
    recordSizeLimit: checkInteger(
      'recordSizeLimit',
      options.recordSizeLimit ?? MAX_PLAINTEXT,
      MIN_RECORD_SIZE_LIMIT,
      MAX_PLAINTEXT,
    ),
    keyLimits: { records: limits.recordsPerKey, forgeries: limits.forgeriesPerKey },
    keylog: options.keylog,
    rawKey: options.rawKey ?? false,
  };
}

function usableSuites(suites: readonly Suite[], isUsable: (suite: Suite) => boolean): Suite[] {
  const usable = suites.filter(isUsable);
  if (usable.length > 0) return usable;
  throw invalidOption(
    'ciphers',
    'has no suite that fits the credentials: PSK suites need psk, the others a certificate',
  );
}

/** As SNI and certificates spell it: A-labels, in lower case, with no trailing dot (RFC 6066 §3). */
export function readHost(host: string): string {
  if (/^[\da-f:.]+(%.+)?$/i.test(host) && isIpLiteral(host) && !/^[^:]*:[^:]*$/.test(host)) return host;
  const url = `http://${host}`;
  const name = /[\s/\\?#@:]/.test(host) || !URL.canParse(url) ? '' : new URL(url).hostname.replace(/\.$/, '');
  if (name === '' || name.length > 253)
    throw invalidOption('servername', 'must be a host name or an IP address');
  return name;
}

export function readClientPolicy(
  options: ClientPolicyOptions,
  settings: Settings,
  guard: StoreGuard,
  defaultOriginStore: () => OriginStore,
): ClientPolicy | Promise<ClientPolicy> {
  const common = {
    ...readCommon(options, settings),
    resumption: readClientResumption(options.resumption, guard),
  };
  checkType('insecure', options.insecure, 'boolean');
  checkType('servername', options.servername, 'string');
  if (options.servername !== undefined) readHost(options.servername);
  if (options.insecure && (judgesCertificates(options) || options.outOfBand))
    throw invalidOption('insecure', 'contradicts ca, pin and verify, and outOfBand');
  const psk = options.psk === undefined ? undefined : readPsk(options.psk);
  const outOfBand = readClientOutOfBand(options.outOfBand);
  const originBound = readClientOriginBound(options.originBound, defaultOriginStore);
  const inputs = credentialInputs(options, common.rawKey);
  const forms = [
    ...inBandForms(options, outOfBand !== undefined, options.insecure),
    ...(outOfBand ? ['out-of-band' as const] : []),
  ];
  const wantsPeerCertificate = forms.length > 0;
  if (!psk && !wantsPeerCertificate) {
    const remedy = 'Give it psk, ca, pin or verify, or else set insecure.';
    throw new DtlsError('invalid_option', `The client has no way to verify its server. ${remedy}`);
  }
  const idle =
    inputs.length > 0 ? 'cert' : originBound ? 'originBound' : common.rawKey ? 'rawKey' : undefined;
  if (!wantsPeerCertificate && idle)
    throw invalidOption(idle, "is used only with a server's certificate, which needs ca, pin or verify");
  if (common.rawKey && inputs.length === 0 && !forms.includes('raw-key')) {
    throw invalidOption(
      'rawKey',
      "has no use: ours needs key, and the server's needs pin or verify, without ca",
    );
  }
  const suites = usableSuites(common.suites, (suite) =>
    usesPsk(suite) ? psk !== undefined : wantsPeerCertificate,
  );
  const needs = {
    crypto: settings.crypto,
    maxChain: settings.limits.chainLength,
    inputs,
    forms,
    knownKeys: outOfBand?.keys,
  };
  return andThen(readCertificates(options, needs), (certificates) => ({
    ...common,
    ...certificates,
    suites,
    psk,
    originBound,
    outOfBandType: outOfBand?.extensionType,
  }));
}

function readPskLookup(psk: ServerPolicyOptions['psk']): PskLookup | undefined {
  if (psk === undefined || typeof psk === 'function') return psk;
  const keys = new Map(
    listOf(psk)
      .map(readPsk)
      .map(({ identity, key }) => [bytesToHex(identity), key]),
  );
  if (keys.size === 0) throw invalidOption('psk', 'must not be an empty list');
  if (keys.size < listOf(psk).length) throw invalidOption('psk', 'has the same identity twice');
  return (identity) => keys.get(bytesToHex(identity));
}

export function readServerPolicy(
  options: ServerPolicyOptions,
  settings: Settings,
  guard: StoreGuard,
): ServerPolicy | Promise<ServerPolicy> {
  const resumption = readServerResumption(options.resumption, guard, settings.crypto);
  const common = { ...readCommon(options, settings), resumption };
  const psk = readPskLookup(options.psk);
  const outOfBandType = readServerOutOfBand(options.outOfBand);
  const originBound = readServerOriginBound(options.originBound);
  const inputs = credentialInputs(options, common.rawKey || outOfBandType !== undefined);
  const inBand = inBandForms(options, originBound !== undefined);
  if (originBound && inBand.length > 0) {
    throw invalidOption('originBound', 'lets any client in, and so contradicts ca, pin and fingerprint');
  }
  const forms = originBound ? ['origin-bound' as const] : inBand;
  const hasCertificate = inputs.length > 0;
  const wantsPeerCertificate = forms.length > 0;
  const { clientAuth = 'required' } = options;
  if (!psk && !hasCertificate) {
    throw new DtlsError('invalid_option', 'The server has no credentials. Give it psk, or cert and key.');
  }
  if (!['required', 'optional'].includes(clientAuth))
    throw invalidOption('clientAuth', 'must be "required" or "optional"');
  if (options.clientAuth && !wantsPeerCertificate)
    throw invalidOption('clientAuth', 'needs ca, pin or verify, or originBound');
  if (wantsPeerCertificate && !hasCertificate) {
    throw invalidOption(
      'cert',
      'is needed with ca, pin, verify or originBound: only a server with a certificate can ask for one',
    );
  }
  if (!hasCertificate && (common.rawKey || outOfBandType !== undefined))
    throw invalidOption('key', 'is needed with rawKey or outOfBand');
  const needs = { crypto: settings.crypto, maxChain: settings.limits.chainLength, inputs, forms };
  return andThen(readCertificates(options, needs), (certificates) => {
    const exchanges = certificates.credentials.map(({ kind }) => keyExchangeFor(kind));
    const suites = usableSuites(common.suites, (suite) =>
      usesPsk(suite) ? psk !== undefined : exchanges.includes(suite.keyExchange),
    );
    return { ...common, ...certificates, suites, psk, clientAuth, originBound, outOfBandType };
  });
}
