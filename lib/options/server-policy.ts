import { bytesToHex } from '../bytes.js';
import { invalidOption, listOf } from '../check.js';
import { DtlsError } from '../errors.js';
import type { ServerPolicy, ServerVersion } from '../handshake/context.js';
import { usesPsk } from '../handshake/suites.js';
import type { PskLookup } from '../identity/psk.js';
import { andThen } from '../task.js';
import { keyExchangeFor } from '../tls12/key-exchange.js';
import { SERVER_1_2 } from '../tls12/version.js';
import { SERVER_1_3 } from '../tls13/version.js';
import { credentialInputs, inBandForms, type Psk, readCertificates, readPsk } from './identity.js';
import {
  type OutOfBandOptions,
  readServerOriginBound,
  readServerOutOfBand,
  type ServerOriginBoundOptions,
} from './key-forms.js';
import { POLICY_KEYS, type PolicyOptions, readCommon } from './policy.js';
import { OUT_OF_BAND, readProtocols } from './protocols.js';
import { readServerResumption, type ServerResumptionOptions, type StoreGuard } from './resumption.js';
import type { Settings } from './settings.js';

export interface ServerPolicyOptions extends PolicyOptions {
  /** A look-up, or the keys themselves. A `Map` from identities to keys is read at each handshake. */
  readonly psk?: PskLookup | ReadonlyMap<string, Uint8Array> | Psk | readonly Psk[] | undefined;
  /** Default: `true`. */
  readonly resumption?: ServerResumptionOptions | boolean | undefined;
  /** Sends no certificate to a client that knows one of our keys (draft-wouters-tls-oob-pubkey-00). Default: `false`. */
  readonly outOfBand?: OutOfBandOptions | boolean | undefined;
  /** Asks clients for certificates of their own making (draft-balfanz-tls-obc-00). Default: `false`. */
  readonly originBound?: ServerOriginBoundOptions | boolean | undefined;
  /** Where a client's key is asked for: whether a client without one is let in. Default: `required`. */
  readonly clientAuth?: 'required' | 'optional' | undefined;
}

export const SERVER_POLICY_KEYS = [...POLICY_KEYS, 'clientAuth'];

/** Not by `instanceof`, since the type also allows a map of another realm or class. */
const isMap = (value: unknown): value is ReadonlyMap<string, Uint8Array> =>
  typeof (value as Partial<Map<unknown, unknown>> | null)?.get === 'function';

function lookUpIn(keys: ReadonlyMap<string, Uint8Array>): PskLookup {
  for (const [identity, key] of keys) {
    if (typeof identity !== 'string') {
      throw invalidOption('psk', 'must have strings as the identities of a Map');
    }
    readPsk({ identity, key });
  }
  return (_, { text }) => keys.get(text);
}

function readPskLookup(psk: ServerPolicyOptions['psk']): PskLookup | undefined {
  if (psk === undefined || typeof psk === 'function') return psk;
  if (isMap(psk)) return lookUpIn(psk);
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
  options: ServerPolicyOptions & { readonly handover?: unknown },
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
  if (!['required', 'optional'].includes(clientAuth)) {
    throw invalidOption('clientAuth', 'must be "required" or "optional"');
  }
  if (options.clientAuth && !wantsPeerCertificate) {
    throw invalidOption('clientAuth', 'needs ca, pin or verify, or originBound');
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
  const needs = { crypto: settings.crypto, maxChain: settings.limits.chainLength, inputs, forms };
  return andThen(readCertificates(options, needs), (certificates) => {
    const exchanges = certificates.credentials.map(({ type }) => keyExchangeFor(type));
    const protocols = readProtocols<ServerVersion>(common, {
      protocol: options.protocol,
      versions: [SERVER_1_3, SERVER_1_2],
      fits12: (suite) => (usesPsk(suite) ? psk !== undefined : exchanges.includes(suite.keyExchange)),
      hasOnlyPsk: !hasCertificate,
      // Beside 1.2 it is no obstacle: a client that has such keys offers no other version.
      obstacle: outOfBandType !== undefined && options.protocol === '1.3' ? OUT_OF_BAND : undefined,
    });
    return {
      ...common,
      ...certificates,
      ...protocols,
      yieldsToChaCha: options.ciphers === undefined,
      handsOver: options.handover !== undefined,
      psk,
      clientAuth,
      originBound,
      outOfBandType,
    };
  });
}
