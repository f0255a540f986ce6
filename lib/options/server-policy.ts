import { invalidOption } from '../base/check.js';
import { DtlsError } from '../base/errors.js';
import { andThen } from '../base/task.js';
import type { Warn } from '../base/warning.js';
import type { ServerPolicy, ServerVersion } from '../handshake/context.js';
import type { PskLookup } from '../identity/psk.js';
import type { Rotation } from '../identity/rotation.js';
import { usesPsk } from '../messages/suites.js';
import { keyExchangeFor } from '../tls12/key-exchange.js';
import { SERVER_1_2 } from '../tls12/version.js';
import { SERVER_1_3 } from '../tls13/version.js';
import { credentialInputs, inBandForms, type Psk, readCertificates } from './identity.js';
import { type OutOfBandOptions, readServerOutOfBand } from './key-forms.js';
import {
  type CommonPolicy,
  POLICY_KEYS,
  type PolicyOptions,
  type PolicyReader,
  readCommon,
} from './policy.js';
import { OUT_OF_BAND, readProtocols } from './protocols.js';
import { readServerResumption, type ServerResumptionOptions, type StoreGuard } from './resumption.js';
import { readServerOriginBound, type ServerOriginBoundOptions } from './server-origin-bound.js';
import { readPskLookup } from './server-psk.js';
import type { Settings } from './settings.js';

export interface ServerPolicyOptions extends PolicyOptions {
  /**
   * A look-up, or the keys themselves. A `Map` from identities to keys is read at each handshake. An entry or an array is
   * copied when the server is made, so changing it later revokes nothing.
   */
  readonly psk?: PskLookup | ReadonlyMap<string, Uint8Array> | Psk | readonly Psk[] | undefined;
  /** Default: `true`. */
  readonly resumption?: ServerResumptionOptions | boolean | undefined;
  /** Sends no certificate to a client that knows one of our keys (draft-wouters-tls-oob-pubkey-00). Default: `false`. */
  readonly outOfBand?: OutOfBandOptions | boolean | undefined;
  /** Asks clients for certificates of their own making (draft-balfanz-tls-obc-00). Default: `false`. */
  readonly originBound?: ServerOriginBoundOptions | boolean | undefined;
  /**
   * Whether a client must prove a PSK or a key, or may be `anonymous`. Default: `required` where a client's key is asked
   * for. Otherwise a server with a certificate lets anyone in, and warns of that if it has `psk` too.
   */
  readonly clientAuth?: 'required' | 'optional' | undefined;
}

export const SERVER_POLICY_KEYS = [...POLICY_KEYS, 'clientAuth'];

type Options = ServerPolicyOptions & { readonly handover?: unknown; readonly sleep?: unknown };

const ANONYMOUS_CLIENTS =
  'does not keep anonymous clients out: a server with a certificate also lets in those that show nothing. ' +
  `Set "clientAuth" to 'required' to refuse them, or to 'optional' if that is meant`;

/** Reads what lasts as long as the server. The function that it returns reads the rest, and may be given new credentials. */
export function serverPolicyReader(
  given: Options,
  settings: Settings,
  guard: StoreGuard,
): PolicyReader<Options, ServerPolicy> {
  const resumption = readServerResumption(given.resumption, guard, settings.crypto);
  const common = { ...readCommon(given, settings), resumption };
  return (options, warn, rotation) => readPolicy(options, common, settings, warn, rotation);
}

function readPolicy(
  options: Options,
  common: CommonPolicy & Pick<ServerPolicy, 'resumption'>,
  settings: Settings,
  warn: Warn,
  rotation: Rotation<Options, ServerPolicy> | undefined,
): ServerPolicy | Promise<ServerPolicy> {
  const psk = rotation && !rotation.update.psk ? rotation.previous.psk : readPskLookup(options.psk, warn);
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
  if (!['required', 'optional'].includes(clientAuth)) {
    throw invalidOption('clientAuth', 'must be "required" or "optional"');
  }
  if (options.clientAuth === 'required' && !wantsPeerCertificate && !psk) {
    throw invalidOption('clientAuth', 'needs ca, pin or verify, or originBound or psk, to know a client by');
  }
  if (options.clientAuth === 'optional' && !hasCertificate) {
    throw invalidOption('clientAuth', "needs cert to be 'optional': without it, every client needs a PSK");
  }
  if (wantsPeerCertificate && !hasCertificate) {
    throw invalidOption(
      'cert',
      'is needed with ca, pin, verify or originBound: only a server with a certificate can ask for one',
    );
  }
  if (!hasCertificate && (common.rawKey || outOfBandType !== undefined)) {
    throw invalidOption('key', 'is needed with rawKey or outOfBand');
  }
  const needs = {
    crypto: settings.crypto,
    maxChain: settings.limits.chainLength,
    inputs,
    peer: 'client',
    forms,
    warn,
    rotation,
  } as const;
  return andThen(readCertificates(options, needs), (certificates) => {
    // With no way to judge a client's key, every handshake in which we show ours would let in an anonymous client.
    const credentials =
      options.clientAuth === 'required' && !wantsPeerCertificate ? [] : certificates.credentials;
    const exchanges = credentials.map(({ type }) => keyExchangeFor(type));
    const protocols = readProtocols<ServerVersion>(common, {
      options,
      warn,
      versions: [SERVER_1_3, SERVER_1_2],
      fits12: (suite) => (usesPsk(suite) ? psk !== undefined : exchanges.includes(suite.keyExchange)),
      hasOnlyPsk: credentials.length === 0,
      // Beside 1.2 it is no obstacle: a client that has such keys offers no other version.
      rulesOut13: outOfBandType !== undefined && options.protocol === '1.3' ? OUT_OF_BAND : undefined,
    });
    const unused = credentials.filter(
      ({ type }) =>
        protocols.suites13.length === 0 &&
        !protocols.suites12.some(({ keyExchange }) => keyExchange === keyExchangeFor(type)),
    );
    for (const { type } of unused) warn('ciphers', `has no suite for our ${type} key, which is left out`);
    if (psk && !wantsPeerCertificate && !options.clientAuth && unused.length < credentials.length) {
      warn('psk', ANONYMOUS_CLIENTS, 'anonymous_clients');
    }
    return {
      ...common,
      ...certificates,
      credentials,
      ...protocols,
      yieldsToChaCha: options.ciphers === undefined,
      storesLiveSessions: (options.handover ?? options.sleep) !== undefined,
      psk,
      lasting: { credentials, ...protocols },
      clientAuth,
      originBound,
      outOfBandType,
    };
  });
}
