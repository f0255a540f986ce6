import { identity } from 'rxjs';
import { HandshakeType } from '../../lib/messages/message.js';
import { ContentType } from '../../lib/record/record.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/**
 * On TCP and SCTP, stops reading from a peer that does not read the replies to its records. Without this stage, such a
 * peer can fill the send queue.
 */
export function flowControl(endpoint: Endpoint): Stage {
  const { flow, loop, link } = endpoint;
  if (!flow || !link.flow) return identity;
  return stage(endpoint, ({ emit }) => ({
    take: {
      record(value, peer) {
        const { type, payload } = value.record;
        const before = flow.isReplying;
        // A Finished ends a renegotiation, which releases the messages that waited. Those need not be replies.
        flow.isReplying = type !== ContentType.handshake || payload[0] !== HandshakeType.finished;
        emit(peer, value);
        loop.later(() => (flow.isReplying = before));
      },
    },
  }));
}
