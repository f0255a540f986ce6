import { publicKeyCode } from '#platform';
import { checkType, invalidOption } from '../base/check.js';
import { DtlsError } from '../base/errors.js';
import { andThen } from '../base/task.js';
import type { Warn } from '../base/warning.js';
import type { ClientPolicy } from '../handshake/context.js';
import type { Rotation } from '../identity/rotation.js';
import { usesPsk } from '../messages/suites.js';
import { client12 } from '../tls12/version.js';
import { client13 } from '../tls13/version.js';
import {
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
  readClientOriginBound,
  readClientOutOfBand,
} from './key-forms.js';
import {
  type CommonPolicy,
  POLICY_KEYS,
  type PolicyOptions,
  type PolicyReader,
  readCommon,
} from './policy.js';
import { OUT_OF_BAND, readProtocols } from './protocols.js';
import { readClientResumption, type ResumptionOptions, type StoreGuard } from './resumption.js';
import { readServername } from './servername.js';
import type { Settings } from './settings.js';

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

export const CLIENT_POLICY_KEYS = [...POLICY_KEYS, 'servername', 'insecure'];

/** In 1.3 the identity is in the hello, which should fit one datagram. It cannot be empty (RFC 8446 §4.2.11). */
const MAX_IDENTITY_13 = 512;
const fitsHello = ({ length }: Uint8Array): boolean => length > 0 && length <= MAX_IDENTITY_13;

/** Reads what lasts as long as the client. The function that it returns reads the rest, and may be given new credentials. */
export function clientPolicyReader(
  given: ClientPolicyOptions,
  settings: Settings,
  guard: StoreGuard,
): PolicyReader<ClientPolicyOptions, ClientPolicy> {
  const common = {
    ...readCommon(given, settings),
    resumption: readClientResumption(given.resumption, guard),
  };
  return (options, warn, rotation) => readPolicy(options, common, settings, warn, rotation);
}

function readPolicy(
  options: ClientPolicyOptions,
  common: CommonPolicy & Pick<ClientPolicy, 'resumption'>,
  settings: Settings,
  warn: Warn,
  rotation: Rotation<ClientPolicyOptions, ClientPolicy> | undefined,
): ClientPolicy | Promise<ClientPolicy> {
  checkType('insecure', options.insecure, 'boolean');
  checkType('servername', options.servername, 'string');
  if (options.servername !== undefined) readServername(options.servername);
  if (options.insecure && (judgesCertificates(options) || options.outOfBand)) {
    throw invalidOption('insecure', 'contradicts ca, pin and verify, and outOfBand');
  }
  if (options.protocol === '1.3' && common.resumption?.tickets === false) {
    throw invalidOption('resumption.tickets', 'is the only way to resume in 1.3');
  }
  const psk =
    rotation && !rotation.update.psk
      ? rotation.previous.psk
      : options.psk === undefined
        ? undefined
        : readPsk(options.psk);
  const outOfBand = readClientOutOfBand(options.outOfBand);
  const originBound = readClientOriginBound(options.originBound);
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
  const unused =
    inputs.length > 0 ? 'cert' : originBound ? 'originBound' : common.rawKey ? 'rawKey' : undefined;
  if (!wantsPeerCertificate && unused) {
    throw invalidOption(unused, "is used only with a server's certificate, which needs ca, pin or verify");
  }
  if (common.rawKey && inputs.length === 0 && !forms.includes('raw-key')) {
    throw invalidOption(
      'rawKey',
      "has no use: ours needs key, and the server's needs pin or verify, without ca",
    );
  }
  const protocols = readProtocols(common, {
    options,
    warn,
    versions: [
      client13(() => publicKeyCode().signedClient13),
      client12(() => publicKeyCode().signedClient12),
    ],
    fits12: (suite) => (usesPsk(suite) ? psk !== undefined : wantsPeerCertificate),
    hasOnlyPsk: !wantsPeerCertificate,
    rulesOut13: outOfBand
      ? OUT_OF_BAND
      : psk && !fitsHello(psk.identity)
        ? ['psk.identity', `must have 1 to ${MAX_IDENTITY_13} bytes in 1.3`]
        : undefined,
  });
  const needs = {
    crypto: settings.crypto,
    maxChain: settings.limits.chainLength,
    inputs,
    peer: 'server' as const,
    forms,
    warn,
    rotation,
    knownKeys: outOfBand?.keys,
  };
  return andThen(readCertificates(options, needs), (certificates) => ({
    ...common,
    ...certificates,
    ...protocols,
    psk,
    lasting: { credentials: certificates.credentials, psk, ...protocols },
    originBound: originBound &&
      certificates.trust && {
        ...originBound,
        store:
          originBound.store ?? rotation?.previous.originBound?.store ?? publicKeyCode().memoryOriginStore(),
      },
    outOfBandType: outOfBand?.extensionType,
  }));
}
