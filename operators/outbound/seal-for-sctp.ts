import type { OperatorFunction } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { type SctpMessage, sealInTurn } from '../../lib/session/sealing.js';
import type { SctpControl } from '../../transports/common/link.js';
import { operate } from '../util/operate.js';

/**
 * Takes the place of {@link sealRecords} and {@link packRecords} on SCTP (RFC 6083). It encrypts each record and emits
 * it as a message of its own. Between messages, it tells the association when to drain and which SCTP-AUTH key to use.
 * Such a key has the number of its epoch. Completes with its source, and errors with `key_exhausted` when an epoch has
 * no numbers left.
 *
 * @example
 * bursts.pipe(fragment(), sealForSctp(link.sctp)).subscribe(({ data, options }) => link.send(data, peer, options));
 */
export function sealForSctp(
  sctp: Pick<SctpControl, 'drain' | 'useKey'>,
): OperatorFunction<Burst, SctpMessage> {
  return operate((subscriber) => ({
    next({ records }) {
      for (const message of sealInTurn(records, sctp)) subscriber.next(message);
    },
  }));
}
