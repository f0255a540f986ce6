import { copyBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import {
  connectionId,
  type ExtensionEntry,
  type Extensions,
  findExtension,
  FRAGMENT_LENGTHS,
  include,
  maxFragmentLength,
  recordSizeLimit,
  returnRoutability,
} from '../messages/extensions.js';
import type { Negotiated, Protocol } from '../messages/negotiated.js';
import { MAX_PLAINTEXT } from '../record/record.js';
import { type Context, hasVersion } from './context.js';

/** What the extensions that shape records settle. */
export interface RecordParameters extends Pick<Negotiated, 'recordSizeLimit' | 'connectionId'> {
  /** max_fragment_length. Unlike record_size_limit, it binds unprotected records too, and outlives a resumption. */
  readonly fragmentLength: number | undefined;
}

/** The usual limits, which all sessions share. */
const UNLIMITED = Object.freeze({ send: MAX_PLAINTEXT, receive: MAX_PLAINTEXT });

/** For servers that lack record_size_limit: the largest length within our limit (RFC 8449 §5). */
function fragmentLengthFor(limit: number): number | undefined {
  return limit === MAX_PLAINTEXT ? undefined : FRAGMENT_LENGTHS.findLast((length) => length <= limit);
}

const dropped = (what: string): DtlsError =>
  new DtlsError('illegal_parameter', `The peer dropped the ${what} in a renegotiation.`);

/** The IDs of RFC 9146, and the return routability check, which comes only with them. */
export function agreeConnectionId(
  { connectionId: ours, previous }: Context,
  extensions: Extensions,
): Negotiated['connectionId'] {
  const theirs = ours && findExtension(extensions, connectionId);
  // Without an ID, the peer's records could no longer be told from anyone else's once the peer has moved.
  if (previous?.negotiated.connectionId && !theirs) throw dropped('Connection ID');
  if (!ours || !theirs) return undefined;
  if (findExtension(extensions, returnRoutability)) {
    return { ours, theirs: copyBytes(theirs), returnRoutabilityCheck: true };
  }
  // Without the check, the peer could be followed to an address that it has not proven.
  if (previous?.negotiated.connectionId?.returnRoutabilityCheck) throw dropped('return routability check');
  return { ours, theirs: copyBytes(theirs) };
}

/** Both extensions belong in the ServerHello, in either version. */
export function answerConnectionId(ids: Negotiated['connectionId']): ExtensionEntry[] {
  return [...include(connectionId, ids?.ours), ...include(returnRoutability, ids?.returnRoutabilityCheck)];
}

/** In 1.3 the content type counts towards the limit (RFC 8449 §4), so the largest limit is one byte more. */
function limitToSend({ policy: { recordSizeLimit: limit } }: Context, has13: boolean): number {
  return has13 && limit === MAX_PLAINTEXT ? limit + 1 : limit;
}

function settle(
  context: Context,
  extensions: Extensions,
  fragmentLength: number | undefined,
  protocol: Protocol,
): RecordParameters {
  const theirLimit = findExtension(extensions, recordSizeLimit);
  const ids = agreeConnectionId(context, extensions);
  const fallback = fragmentLength ?? MAX_PLAINTEXT;
  const is13 = protocol === '1.3';
  const limit = theirLimit ?? fragmentLength ?? Infinity;
  // With an ID the content type is inside a record of 1.2 too (RFC 9146 §5).
  const send = is13
    ? Math.min(limit - 1, MAX_PLAINTEXT)
    : Math.min(limit, MAX_PLAINTEXT) - (ids?.theirs.length ? 1 : 0);
  const receive = theirLimit === undefined ? fallback : limitToSend(context, is13) - Number(is13);
  const isUnlimited = send === MAX_PLAINTEXT && receive === MAX_PLAINTEXT;
  return { fragmentLength, recordSizeLimit: isUnlimited ? UNLIMITED : { send, receive }, connectionId: ids };
}

export function offerRecordParameters(context: Context): ExtensionEntry[] {
  const limit = context.policy.recordSizeLimit;
  return [
    ...include(recordSizeLimit, limitToSend(context, hasVersion(context.policy, '1.3'))),
    ...include(maxFragmentLength, fragmentLengthFor(limit)),
    ...include(connectionId, context.connectionId),
    ...include(returnRoutability, context.connectionId && true),
  ];
}

/** Checks the server's answer on the client's side. `inherited` is the max_fragment_length of a resumed session. */
export function acceptRecordParameters(
  context: Context,
  extensions: Extensions,
  inherited: number | undefined,
  protocol: Protocol,
): RecordParameters {
  const length = findExtension(extensions, maxFragmentLength);
  if (length !== undefined && length !== fragmentLengthFor(context.policy.recordSizeLimit)) {
    throw new DtlsError(
      'illegal_parameter',
      'The server answered with another max_fragment_length (RFC 6066 §4).',
    );
  }
  if (!extensions.has(recordSizeLimit.type)) {
    return settle(context, extensions, length ?? inherited, protocol);
  }
  if (length === undefined) return settle(context, extensions, undefined, protocol);
  throw new DtlsError(
    'illegal_parameter',
    'The server sent both record_size_limit and max_fragment_length (RFC 8449 §5).',
  );
}

/** The server's choice, and the extensions that announce it. */
export function answerRecordParameters(
  context: Context,
  extensions: Extensions,
  protocol: Protocol,
): [RecordParameters, ExtensionEntry[]] {
  // A server ignores max_fragment_length if the client also sent record_size_limit (RFC 8449 §5).
  const hasLimit = extensions.has(recordSizeLimit.type);
  const parameters = settle(
    context,
    extensions,
    hasLimit ? undefined : findExtension(extensions, maxFragmentLength),
    protocol,
  );
  return [
    parameters,
    [
      ...include(recordSizeLimit, hasLimit ? limitToSend(context, protocol === '1.3') : undefined),
      ...include(maxFragmentLength, parameters.fragmentLength),
      ...answerConnectionId(parameters.connectionId),
    ],
  ];
}
