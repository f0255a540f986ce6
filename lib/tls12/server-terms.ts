import { DtlsError } from '../errors.js';
import { ASSUMED_GROUP, type Group, groupName, GROUPS } from '../handshake/algorithms.js';
import { answerTerms } from '../handshake/application.js';
import type { ServerContext } from '../handshake/context.js';
import {
  extendedMasterSecret,
  type ExtensionEntry,
  findExtension,
  include,
  pointFormats,
  renegotiationInfo,
  serverNameAck,
  sessionTicketAck,
  signatureAlgorithms,
  supportedGroups,
} from '../handshake/extensions.js';
import type { ClientHello } from '../handshake/hello.js';
import type { Step } from '../handshake/machine.js';
import { answerRecordTerms } from '../handshake/record-terms.js';
import {
  type Demand,
  demandOf,
  noUsableForm,
  type Showing,
  showings,
} from '../handshake/server-key-forms.js';
import { chooseScheme, isEcdsaKey } from '../handshake/signature-schemes.js';
import type { Signing } from '../handshake/signing.js';
import { commonSuites, type Suite12, usesEcdhe, usesPsk } from '../handshake/suites.js';
import type { PskLookup } from '../identity/psk.js';
import type { Resumable } from '../resumption/resumable.js';
import { keyExchangeFor } from './key-exchange.js';
import { checkRenegotiationInfo } from './renegotiation-check.js';
import { renegotiatedConnection, RENEGOTIATION_INFO_SCSV } from './renegotiation-info.js';
import { findSession, planResumption } from './server-resumption.js';
import type { Terms } from './terms.js';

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
      readonly signing: Signing & Showing;
      readonly group: Group;
      readonly demand: Demand;
    };

/** The groups that we have and the client can use (RFC 8422 §5.1). */
function clientGroups({ extensions }: ClientHello): { named: boolean; groups: readonly Group[] } {
  const ids = findExtension(extensions, supportedGroups);
  const groups = ids ? GROUPS.filter(({ id }) => ids.includes(id)) : [ASSUMED_GROUP];
  if (findExtension(extensions, pointFormats) === false && groups.length > 0) {
    throw new DtlsError('illegal_parameter', 'The client cannot read uncompressed points (RFC 8422 §5.1.2).');
  }
  return { named: ids !== undefined, groups };
}

function choose(context: ServerContext, hello: ClientHello, servername: string | undefined): Choice {
  const { policy } = context;
  const common = commonSuites(policy.suites12, hello.suites, policy.yieldsToChaCha);
  const { named, groups } = clientGroups(hello);
  const group = policy.groups12.find((ours) => groups.includes(ours));
  // A client without this extension means SHA-1 (RFC 5246 §7.4.1.4.1), which we do not sign with.
  const schemes = findExtension(hello.extensions, signatureAlgorithms) ?? [];

  const usable = (showing: Showing): (Signing & Showing)[] => {
    const { type } = showing.credential;
    const scheme = chooseScheme(type, schemes);
    // The client's groups bind the curve of our certificate too (RFC 8422 §5.3).
    const curveKnown = !named || !isEcdsaKey(type) || groups.some(({ name }) => name === type);
    const hasSuite = common.some(({ keyExchange }) => keyExchange === keyExchangeFor(type));
    return scheme && curveKnown && hasSuite ? [{ ...showing, scheme }] : [];
  };
  const ways = showings(policy, hello.extensions, servername);
  const [signing] = ways.flatMap(usable);

  for (const suite of common) {
    if (usesPsk(suite)) {
      if (policy.psk && !usesEcdhe(suite)) return { type: 'psk', suite, psk: policy.psk, group: undefined };
      if (policy.psk && group) return { type: 'psk', suite, psk: policy.psk, group };
    } else if (signing && group && keyExchangeFor(signing.credential.type) === suite.keyExchange) {
      return {
        type: 'signed',
        suite,
        signing,
        group,
        demand: demandOf(context, hello.extensions, context.previous !== undefined),
      };
    }
  }
  if (ways.length === 0 && !common.every(usesPsk)) throw noUsableForm();
  const problem =
    common.length === 0
      ? 'No cipher suite in common with the client. Check its ciphers, and whether it expects a PSK or a certificate.'
      : group === undefined
        ? 'No cipher suite in common with the client, since it has none of our ECDHE groups.'
        : "No cipher suite in common with the client, since its signature algorithms and curves rule out our certificate's key.";
  throw new DtlsError('no_common_suite', problem);
}

export interface Answer {
  readonly choice: Choice | ({ readonly type: 'resumed' } & Resumable<Suite12>);
  readonly terms: Omit<Terms, 'randoms'>;
  readonly extensions: ExtensionEntry[];
}

/** The server's decisions on a ClientHello, and the extensions that announce them. */
export function* answerClientHello(context: ServerContext, hello: ClientHello): Step<Answer> {
  const { extensions } = hello;
  const hasScsv = hello.suites.includes(RENEGOTIATION_INFO_SCSV);
  const secureRenegotiation = checkRenegotiationInfo(context, 'client', extensions, hasScsv);
  const extended = findExtension(extensions, extendedMasterSecret);
  const [application, applicationExtensions] = answerTerms(context, extensions);
  const [{ fragmentLength, ...records }, recordExtensions] = answerRecordTerms(context, extensions, '1.2');
  const { servername } = application;

  const resumed = yield* findSession(context, hello, { servername, fragmentLength });
  const choice = resumed ? { type: 'resumed' as const, ...resumed } : choose(context, hello, servername);
  const group = choice.type === 'resumed' ? groupName(choice.saved.group) : choice.group?.name;
  const signed = choice.type === 'signed' ? choice : undefined;
  const plan = resumed
    ? { sessionId: hello.sessionId, ticketFollows: false }
    : planResumption(context, hello, signed?.demand.deferred ?? false);
  return {
    choice,
    terms: {
      suite: choice.suite,
      fragmentLength,
      ...plan,
      deferredAuth: signed?.demand.deferred ? context.policy.clientAuth : undefined,
      negotiated: {
        protocol: '1.2',
        cipher: choice.suite.name,
        group,
        ...application,
        ...records,
        resumed: resumed !== undefined,
        extendedMasterSecret: extended ?? false,
        secureRenegotiation,
      },
    },
    extensions: [
      // Not in a resumption (RFC 6066 §3).
      ...include(serverNameAck, servername === undefined || resumed ? undefined : true),
      ...applicationExtensions,
      ...recordExtensions,
      ...(signed ? [...signed.signing.extensions, ...signed.demand.extensions] : []),
      ...include(pointFormats, group && findExtension(extensions, pointFormats)),
      ...include(extendedMasterSecret, extended),
      ...include(
        renegotiationInfo,
        secureRenegotiation ? renegotiatedConnection(context, 'server') : undefined,
      ),
      ...include(sessionTicketAck, plan.ticketFollows || undefined),
    ],
  };
}
