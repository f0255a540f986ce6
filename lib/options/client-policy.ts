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
  /**
   * The pre-shared key that this client and its server prove to each other. If the client can also verify a
   * certificate, a server that does not know the identity may answer in 1.3 with a certificate handshake.
   *
   * @example
   * dtlsClient({ psk: { identity: 'sensor-7', key: fromHex('00112233445566778899aabbccddeeff') } });
   */
  readonly psk?: Psk | undefined;
  /**
   * Lets the client's next subscription, as under `retry()`, resume its last session, which skips the certificates and
   * in 1.2 the key exchange. `session.negotiated.resumed` says whether it did. If anything is wrong with the saved
   * session, the handshake is a full one. `false` switches it off. Default: `true`.
   *
   * Each side checks the saved peer again, against its present options: the PSK, `ca` and `crl` at today's date, `pin`,
   * `fingerprint` and, once the peer has finished, `verify`. So revoking a key ends its resumptions too.
   *
   * A session resumes only under the same server name, only if it had the extended master secret, and not after a fatal
   * alert. After a handshake has timed out, a client gives up a ticket of more than 300 bytes, because many servers
   * drop a hello that comes in fragments.
   */
  readonly resumption?: ResumptionOptions | boolean | undefined;
  /**
   * The host name or IP address that the server's certificate must be for, if there is `ca`. A host name is also sent
   * with SNI. Default: the host that the link dialled.
   */
  readonly servername?: string | undefined;
  /**
   * Accepts any certificate, so whoever is on the path can pose as the server. A client that has neither this nor a way
   * to verify its server throws `invalid_option`. It cannot be combined with `ca`, `pin`, `fingerprint`, `verify` or
   * `outOfBand`. Default: `false`.
   */
  readonly insecure?: boolean | undefined;
  /**
   * Lists in the hello the keys that the server may have (draft-wouters-tls-oob-pubkey-00). The server echoes the key
   * that it holds, signs with it, and sends no Certificate message. `verify` runs too, if it is given. A client with
   * this option speaks only 1.2.
   *
   * If the server echoes no key, the client falls back to X.509 if it has `ca`, `pin` or `fingerprint`, which judge
   * only that fallback. Otherwise it fails with `no_known_key`.
   *
   * @example
   * dtlsServer({ outOfBand: true, key });
   * dtlsClient({ outOfBand: { keys: [currentPublicKey, nextPublicKey] } });
   */
  readonly outOfBand?: ClientOutOfBandOptions | undefined;
  /**
   * When a server asks for one, makes a key and a self-signed certificate for that server's origin, and uses them for
   * no other (draft-balfanz-tls-obc-00). The server can then tell that this is the same client as before. The origin is
   * `https://` with `servername` and the port that the client dialled. The client still needs a way to verify the
   * server's certificate. Default: `false`.
   *
   * @example
   * dtlsClient({ ca, originBound: { store: fileOriginStore('/var/lib/sensor') } });
   */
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
