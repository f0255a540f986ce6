import { identity } from 'rxjs';
import { HandshakeType } from '../../lib/messages/message.js';
import { ContentType } from '../../lib/record/record.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/** On a connection, counts what is sent in answer to a record, so that a peer that does not read it is made to wait. */
export function flowControl(endpoint: Endpoint): Stage {
  const { flow, loop, link } = endpoint;
  if (!flow || !link.flow) return identity;
  return stage(endpoint, ({ emit }) => ({
    take: {
      record(value, peer) {
        const { type, payload } = value.record;
        const before = flow.isReplying;
        // The end of a renegotiation lets go of messages that may be no replies.
        flow.isReplying = type !== ContentType.handshake || payload[0] !== HandshakeType.finished;
        emit(peer, value);
        loop.later(() => (flow.isReplying = before));
      },
    },
  }));
}
