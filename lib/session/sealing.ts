import { isCloseNotify } from '../messages/alert.js';
import { piecesOf } from '../base/bytes.js';
import type { Burst, Plaintext } from '../record/epoch.js';
import { ContentType } from '../record/record.js';
import type { SendOptions } from '../base/sctp.js';

export const seal = (record: Plaintext): Uint8Array => record.epoch.seal(record);

/** Cuts content that is larger than its epoch allows into several records of TLS (RFC 5246 §6.2.1). */
export function splitBurst({ records, datagramSize }: Burst): Burst {
  return {
    records: records.flatMap((record) =>
      piecesOf(record.payload, record.epoch.maxContent).map((payload) => ({ ...record, payload })),
    ),
    datagramSize,
  };
}

/** One encrypted record from `sealForSctp`, to send as one SCTP message. */
export interface SctpMessage {
  /** The bytes of the record. */
  readonly data: Uint8Array;
  /** How the message is to travel. Pass these to the link's `send`. */
  readonly options?: SendOptions | undefined;
}

/**
 * Gives each record as a message of its own. Send each before you take the next, since in between the association is
 * told when to drain and which key to use (RFC 6083). An SCTP-AUTH key has the number of its epoch.
 */
export function* sealInTurn(
  records: readonly Plaintext[],
  sctp: { drain(): void; useKey(id: number): void },
): Iterable<SctpMessage> {
  let hasChanged = false;
  for (const record of records) {
    const changes = record.type === ContentType.changeCipherSpec;
    // All earlier messages must have been acknowledged before either record is sent (RFC 6083 §4.7, §4.9).
    if (changes || isCloseNotify(record)) sctp.drain();
    // RFC 6083 §4.8 allows the switch of keys as late as Finished. Switching here leaves no chunk under the old key to
    // be retransmitted to a peer that has already retired that key.
    if (changes) sctp.useKey(record.epoch.number + 1);
    hasChanged ||= changes;
    yield { data: seal(record), options: record.options };
  }
  // Later messages wait for Finished to arrive, since the peer has only bounded room for those that overtake it.
  if (hasChanged) sctp.drain();
}
