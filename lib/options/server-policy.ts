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
   * The pre-shared keys of the clients, in one of these forms:
   *
   * - One {@link Psk}, or an array of them. **It is copied when the server is made, so changing it later revokes
   *   nothing.**
   * - A `Map` from identities to keys. It is read at each handshake, so you can add and remove keys while the server
   *   runs.
   * - A {@link PskLookup}, such as a query of your database, or `watchPskFile` from `rxjs-dtls/file`.
   *
   * Removing a key ends no live session. Close those sessions yourself, or use `watchPskFile` with a {@link fleet}. A
   * key of fewer than 16 bytes gives the warning `short_psk`, unless it comes from a look-up of your own.
   *
   * @example
   * dtlsServer({ psk: new Map([['sensor-7', key]]) });
   * dtlsServer({ psk: (bytes, { text }) => database.keyOf(text) });
   */
  readonly psk?: PskLookup | ReadonlyMap<string, Uint8Array> | Psk | readonly Psk[] | undefined;
  /**
   * Lets clients resume their sessions, under the rules of {@link ClientOptions.resumption}. `false` switches it off.
   * Default: `true`.
   *
   * In 1.2 a server issues a ticket (RFC 5077) to a client that takes one, and otherwise keeps the session under an ID.
   * In 1.3 it issues a ticket after every handshake, and a resumption still makes a fresh key exchange. A server cannot
   * take a ticket back, so it is up to the client to forget its ticket after a fatal alert.
   */
  readonly resumption?: ServerResumptionOptions | boolean | undefined;
  /**
   * Sends no certificate to a client that lists one of this server's keys in its {@link ClientOptions.outOfBand}. `key`
   * then needs no `cert`. It cannot be combined with `protocol: '1.3'`. Default: `false`.
   */
  readonly outOfBand?: OutOfBandOptions | boolean | undefined;
  /**
   * Asks each client for a certificate that the client has made for this server alone: see
   * {@link ClientOptions.originBound}. Its `pin` is the same on each visit. That tells you that this is the same
   * client, and not who it is: **anyone can get in**, unless `verify` says no. So this cannot be combined with `ca`,
   * `pin` or `fingerprint`. With `clientAuth: 'optional'`, clients without such a certificate get in too. Default:
   * `false`.
   *
   * The server checks the self-signature, the proof of the key and the critical extension, and that the origin is its
   * own and agrees with SNI. It ignores the certificate's names and dates.
   *
   * The draft is older than 1.3. There, the client offers the empty `ob_cert` extension (0xff0f) in its ClientHello,
   * the server echoes it in EncryptedExtensions, and the usual CertificateRequest follows.
   */
  readonly originBound?: ServerOriginBoundOptions | boolean | undefined;
  /**
   * Whether a client must prove a PSK or a key (`'required'`), or may be `anonymous` (`'optional'`).
   *
   * The default is `'required'` on a server that has `ca`, `pin`, `fingerprint`, `verify` or `originBound`. Any other
   * server with a certificate lets anyone in. It warns of that if it has `psk` too, or if one of the first four is
   * given as `undefined`. `docs/reference/identities.md` has a table of every case.
   */
  readonly clientAuth?: 'required' | 'optional' | undefined;
}

export const SERVER_POLICY_KEYS = [...POLICY_KEYS, 'clientAuth'];

type Options = ServerPolicyOptions & { readonly handover?: unknown; readonly sleep?: unknown };

const ANONYMOUS_CLIENTS =
  'does not keep anonymous clients out: a server with a certificate also lets in those that show nothing. ' +
  `Set "clientAuth" to 'required' to refuse them, or to 'optional' if that is meant`;

const UNDEFINED_CHECK =
  'is undefined, so the server asks clients for no certificate and lets anyone in. ' +
  `Give it a value, or set "clientAuth" to 'optional' if that is meant`;

/** A check that is named without a value, as with a missing environment variable, was most likely meant to be on. */
function warnOfOpenDoor(options: Options, hasPsk: boolean, warn: Warn): void {
  const unset = ['ca', 'pin', 'fingerprint', 'verify'].find((name) => name in options);
  if (hasPsk) warn('psk', ANONYMOUS_CLIENTS, 'anonymous_clients');
  else if (unset) warn(unset, UNDEFINED_CHECK, 'anonymous_clients');
}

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
    // With no way to judge a client's key, every handshake in which we show our key would let in an anonymous client.
    const credentials =
      options.clientAuth === 'required' && !wantsPeerCertificate ? [] : certificates.credentials;
    const exchanges = credentials.map(({ type }) => keyExchangeFor(type));
    const protocols = readProtocols<ServerVersion>(common, {
      options,
      warn,
      versions: [SERVER_1_3, SERVER_1_2],
      fits12: (suite) => (usesPsk(suite) ? psk !== undefined : exchanges.includes(suite.keyExchange)),
      hasOnlyPsk: credentials.length === 0,
      // While 1.2 is on too, `outOfBand` need not rule out 1.3, since a client with such keys offers only 1.2.
      rulesOut13: outOfBandType !== undefined && options.protocol === '1.3' ? OUT_OF_BAND : undefined,
    });
    const unused = credentials.filter(
      ({ type }) =>
        protocols.suites13.length === 0 &&
        !protocols.suites12.some(({ keyExchange }) => keyExchange === keyExchangeFor(type)),
    );
    for (const { type } of unused) warn('ciphers', `has no suite for our ${type} key, which is left out`);
    if (!wantsPeerCertificate && !options.clientAuth && unused.length < credentials.length) {
      warnOfOpenDoor(options, psk !== undefined, warn);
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
