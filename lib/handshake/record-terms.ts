import { copyBytes } from '../bytes.js';
import { DtlsError } from '../errors.js';
import { MAX_PLAINTEXT } from '../record/record.js';
import type { Context } from './context.js';
import {
  connectionId,
  type ExtensionEntry,
  type Extensions,
  findExtension,
  FRAGMENT_LENGTHS,
  include,
  maxFragmentLength,
  recordSizeLimit,
} from './extensions.js';
import type { Negotiated } from './machine.js';

/** What the extensions that shape records settle. */
export interface RecordTerms extends Pick<Negotiated, 'maxRecordSize' | 'connectionId'> {
  /** max_fragment_length. Unlike record_size_limit, it binds unprotected records too, and outlives a resumption. */
  readonly fragmentLength: number | undefined;
}

/** For servers that lack record_size_limit: the largest length within our limit (RFC 8449 §5). */
function fragmentLengthFor(limit: number): number | undefined {
  return limit === MAX_PLAINTEXT ? undefined : FRAGMENT_LENGTHS.findLast((length) => length <= limit);
}

function settle(context: Context, extensions: Extensions, fragmentLength: number | undefined): RecordTerms {
  const theirLimit = findExtension(extensions, recordSizeLimit);
  const ours = context.connectionId;
  const theirs = ours && findExtension(extensions, connectionId);
  // Its records could no longer be told from anyone else's once it has moved.
  if (context.previous?.negotiated.connectionId && !theirs) {
    throw new DtlsError('illegal_parameter', 'The peer dropped the Connection ID in a renegotiation.');
  }
  const fallback = fragmentLength ?? MAX_PLAINTEXT;
  const send = Math.min(theirLimit ?? fallback, MAX_PLAINTEXT);
  const receive = theirLimit === undefined ? fallback : context.policy.recordSizeLimit;
  return {
    fragmentLength,
    // With an ID the content type is inside the record, and counts (RFC 9146 §5).
    maxRecordSize: { send: theirs?.length ? send - 1 : send, receive },
    connectionId: ours && theirs && { ours, theirs: copyBytes(theirs) },
  };
}

export function offerRecordTerms(context: Context): ExtensionEntry[] {
  const limit = context.policy.recordSizeLimit;
  return [
    ...include(recordSizeLimit, limit),
    ...include(maxFragmentLength, fragmentLengthFor(limit)),
    ...include(connectionId, context.connectionId),
  ];
}

/** The client's reading of the server's answer. `inherited` is the length of a session that it resumes. */
export function acceptRecordTerms(
  context: Context,
  extensions: Extensions,
  inherited: number | undefined,
): RecordTerms {
  const length = findExtension(extensions, maxFragmentLength);
  if (length !== undefined && length !== fragmentLengthFor(context.policy.recordSizeLimit)) {
    throw new DtlsError(
      'illegal_parameter',
      'The server answered with another max_fragment_length (RFC 6066 §4).',
    );
  }
  if (!extensions.has(recordSizeLimit.type)) return settle(context, extensions, length ?? inherited);
  if (length === undefined) return settle(context, extensions, undefined);
  throw new DtlsError(
    'illegal_parameter',
    'The server sent both record_size_limit and max_fragment_length (RFC 8449 §5).',
  );
}

/** The server's choice, and the extensions that announce it. */
export function answerRecordTerms(context: Context, extensions: Extensions): [RecordTerms, ExtensionEntry[]] {
  // RFC 8449 §5.
  const hasLimit = extensions.has(recordSizeLimit.type);
  const terms = settle(
    context,
    extensions,
    hasLimit ? undefined : findExtension(extensions, maxFragmentLength),
  );
  return [
    terms,
    [
      ...include(recordSizeLimit, hasLimit ? context.policy.recordSizeLimit : undefined),
      ...include(maxFragmentLength, terms.fragmentLength),
      ...include(connectionId, terms.connectionId?.ours),
    ],
  ];
}
