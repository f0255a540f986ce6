import { DtlsError } from '../base/errors.js';
import { chooseScheme, isEcdsaKey } from '../crypto/signature-schemes.js';
import type { ServerContext, ServerPolicy } from '../handshake/context.js';
import {
  type ClientAuthRequest,
  clientAuthRequestOf,
  noUsableForm,
  type ServerKeyChoice,
  serverKeyChoices,
} from '../handshake/server-key-forms.js';
import type { Signing } from '../handshake/signing.js';
import type { PskLookup } from '../identity/psk.js';
import { ASSUMED_GROUP, type Group, GROUPS } from '../messages/algorithms.js';
import {
  type Extensions,
  findExtension,
  pointFormats,
  signatureAlgorithms,
  supportedGroups,
} from '../messages/extensions.js';
import type { ClientHello } from '../messages/hello.js';
import { commonSuites, type Suite12, usesEcdhe, usesPsk } from '../messages/suites.js';
import { keyExchangeFor } from './key-exchange.js';

/** A suite, with all that it takes to use it. */
export type Choice =
  | {
      readonly type: 'psk';
      readonly suite: Suite12;
      readonly psk: PskLookup;
      readonly group: Group | undefined;
    }
  | {
      readonly type: 'signed';
      readonly suite: Suite12;
      readonly signing: Signing & ServerKeyChoice;
      readonly group: Group;
      readonly authRequest: ClientAuthRequest;
    };

/**
 * A client without signature_algorithms implies SHA-1 (RFC 5246 §7.4.1.4.1), which we do not sign with. Each of our
 * suites needs SHA-256 or better, so such a client is taken to accept ECDSA and RSA with SHA-256.
 */
const ASSUMED_SCHEMES = [0x0403, 0x0401];

/** The groups that we know and the client can use (RFC 8422 §5.1). */
function clientGroups(extensions: Extensions): readonly Group[] {
  const ids = findExtension(extensions, supportedGroups);
  const groups = ids ? GROUPS.filter(({ id }) => ids.includes(id)) : [ASSUMED_GROUP];
  if (groups.length === 0 || findExtension(extensions, pointFormats) !== false) return groups;
  if (!ids) return [];
  throw new DtlsError('illegal_parameter', 'The client cannot read uncompressed points (RFC 8422 §5.1.2).');
}

function commonGroup({ groups12 }: ServerPolicy, extensions: Extensions): Group | undefined {
  const groups = clientGroups(extensions);
  return groups12.find((ours) => groups.includes(ours));
}

/** The first of these keys that the client can verify, under one of the common suites. */
function chooseSigning(
  keys: readonly ServerKeyChoice[],
  common: readonly Suite12[],
  extensions: Extensions,
): (Signing & ServerKeyChoice) | undefined {
  const schemes = findExtension(extensions, signatureAlgorithms) ?? ASSUMED_SCHEMES;
  const curves = extensions.has(supportedGroups.type) ? clientGroups(extensions) : GROUPS;
  for (const key of keys) {
    const { type } = key.credential;
    const scheme = chooseScheme(type, schemes);
    // The client's groups bind the curve of our certificate too (RFC 8422 §5.3).
    const hasCurve = !isEcdsaKey(type) || curves.some(({ name }) => name === type);
    const hasSuite = common.some(({ keyExchange }) => keyExchange === keyExchangeFor(type));
    if (scheme && hasCurve && hasSuite) return { scheme, ...key };
  }
  return undefined;
}

/**
 * Chooses the best common suite that can be used. An extension is read only for a suite that needs it, so that a small
 * device is not refused over an extension that it gets wrong and has no use for.
 */
export function choose(context: ServerContext, hello: ClientHello, servername: string | undefined): Choice {
  const { policy } = context;
  const { extensions } = hello;
  const common = commonSuites(policy.suites12, hello.suites, policy.yieldsToChaCha);
  const keys = (): ServerKeyChoice[] => serverKeyChoices(policy, extensions, servername);

  for (const suite of common) {
    const group = usesEcdhe(suite) ? commonGroup(policy, extensions) : undefined;
    if (usesPsk(suite)) {
      if (policy.psk && (group || !usesEcdhe(suite))) return { type: 'psk', suite, psk: policy.psk, group };
    } else if (group) {
      const signing = chooseSigning(keys(), common, extensions);
      if (!signing || keyExchangeFor(signing.credential.type) !== suite.keyExchange) continue;
      const authRequest = clientAuthRequestOf(context, extensions, context.previous !== undefined);
      return { type: 'signed', suite, signing, group, authRequest };
    }
  }
  if (!common.every(usesPsk) && keys().length === 0) throw noUsableForm();
  const problem =
    common.length === 0
      ? 'No cipher suite in common with the client. Check its ciphers, and whether it expects a PSK or a certificate.'
      : commonGroup(policy, extensions) === undefined
        ? 'No cipher suite in common with the client, since it has none of our ECDHE groups.'
        : "No cipher suite in common with the client, since its signature algorithms and curves rule out our certificate's key.";
  throw new DtlsError('no_common_suite', problem);
}
