import { concatBytes, EMPTY } from '../bytes.js';
import { DtlsError } from '../errors.js';
import { SIGNATURE_SCHEMES } from '../handshake/algorithms.js';
import { acceptTerms } from '../handshake/application.js';
import type { ClientContext, ClientPolicy, Offer } from '../handshake/context.js';
import {
  extendedMasterSecret,
  type ExtensionEntry,
  findExtension,
  include,
  pointFormats,
  renegotiationInfo,
  signatureAlgorithms,
  supportedGroups,
} from '../handshake/extensions.js';
import type { ServerHello } from '../handshake/hello.js';
import { usesEcdhe, usesPsk } from '../handshake/suites.js';
import { checkRenegotiationInfo, type Terms } from './conclusion.js';

export function offerExtensions({ suites, groups }: ClientPolicy): ExtensionEntry[] {
  const ecdhe = suites.some(usesEcdhe);
  return [
    ...include(supportedGroups, ecdhe ? groups.map(({ id }) => id) : undefined),
    ...include(pointFormats, ecdhe ? true : undefined),
    ...include(
      signatureAlgorithms,
      suites.every(usesPsk) ? undefined : SIGNATURE_SCHEMES.map(({ id }) => id),
    ),
    ...include(extendedMasterSecret, true),
    ...include(renegotiationInfo, EMPTY),
  ];
}

/** Checks that the ServerHello stays within the offer. */
export function acceptServerHello(context: ClientContext, offer: Offer, hello: ServerHello): Terms {
  const { extensions } = hello;
  const suite = context.policy.suites.find(({ id }) => id === hello.suite);
  if (suite === undefined) {
    const id = hello.suite.toString(16).padStart(4, '0');
    throw new DtlsError(
      'illegal_parameter',
      `The server selected cipher suite 0x${id}, which was not offered.`,
    );
  }
  for (const type of extensions.keys()) {
    // RFC 5246 §7.4.1.4, and §7.4.1.4.1 for the one that only clients send.
    if (type === signatureAlgorithms.type || !offer.extensions.some(([offered]) => offered === type)) {
      throw new DtlsError(
        'unsupported_extension',
        `The server sent extension ${type}, which was not asked for.`,
      );
    }
  }
  if (findExtension(extensions, pointFormats) === false) {
    throw new DtlsError('illegal_parameter', 'The server cannot read uncompressed points (RFC 8422 §5.2).');
  }
  return {
    suite,
    randoms: concatBytes(offer.random, hello.random),
    negotiated: {
      protocol: '1.2',
      cipher: suite.name,
      group: undefined,
      ...acceptTerms(context, extensions),
      extendedMasterSecret: findExtension(extensions, extendedMasterSecret) ?? false,
      secureRenegotiation: checkRenegotiationInfo(extensions),
    },
  };
}
