import type { Subscription } from 'rxjs';
import { HandshakeType } from '../../lib/handshake/message.js';
import { ContentType, type OpenRecord } from '../../lib/record/record.js';
import type { Flow } from '../../transports/link.js';
import type { Valve } from './valve.js';

/**
 * Wraps the handling of records so that input stops while more than `limit` bytes of replies to it wait in the
 * link. A peer that sends and does not read then waits, and fills nothing. What we send of our own accord does
 * not count, since two sides that both stopped reading for that would wait for each other.
 */
export function pacedByReplies(
  handle: (record: OpenRecord) => void,
  { flow, valve, limit }: { readonly flow: Flow; readonly valve: Valve; readonly limit: number },
  owner: Subscription,
): (record: OpenRecord) => void {
  let replies = 0;
  owner.add(
    flow.emptied.subscribe(() => {
      replies = 0;
      valve.open(flow);
    }),
  );
  return (record) => {
    const before = flow.queued;
    handle(record);
    // The end of a renegotiation lets go of messages that are no replies.
    if (record.type !== ContentType.handshake || record.payload[0] !== HandshakeType.finished) {
      replies += Math.max(0, flow.queued - before);
    }
    if (replies > limit) valve.shut(flow);
  };
}
