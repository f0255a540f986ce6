import { identity, Subscription } from 'rxjs';
import { DtlsError } from '../../lib/base/errors.js';
import { HandshakeType } from '../../lib/messages/message.js';
import { ContentType, type OpenRecord } from '../../lib/record/record.js';
import { drop } from '../../lib/session/effects.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';
import { type Operator, UserOperator } from './user-operator.js';

/**
 * Passes each decrypted record through an operator of your own, as the option `stages.inbound` does. A pipeline may
 * have several of these stages. If `operator` is `undefined`, the stage does nothing.
 */
export function inboundStage(endpoint: Endpoint, operator: Operator | undefined): Stage {
  if (!operator) return identity;
  const { config, flow, loop, timer } = endpoint;

  return stage(endpoint, ({ emit, subscription }) => {
    let pause = Subscription.EMPTY;

    /**
     * Pauses reading while the user's stage holds a record that may change the keys. The records of a stream do not
     * name their keys, so no later record can be read until then.
     */
    function awaitRecord(peer: PeerState): void {
      const error = new DtlsError(
        'timeout',
        'stages.inbound has kept back a handshake record, without which TLS cannot go on.',
      );
      flow?.pause('stage');
      pause = timer.schedule(() => endpoint.fail(peer, error), config.handshakeTimeout);
    }

    const user = new UserOperator<OpenRecord>(endpoint, operator, subscription, (peer, record) => {
      const isStillRead =
        config.isStream || peer.readKeys?.epochs.some(({ number }) => number === record.epoch);
      emit(peer, isStillRead && !peer.closed ? { type: 'record', record } : drop('wrong_epoch'));
      if (record.type !== ContentType.handshake || pause.closed) return;
      pause.unsubscribe();
      loop.later(() => flow?.resume('stage'));
    });

    return {
      take: {
        record({ record }, peer) {
          const { type, payload, epoch, from } = record;
          const output = user.pass(peer, record, { payload, epoch, address: from });
          const mayChangeKeys =
            type === ContentType.handshake && (peer.handshake ?? payload[0] === HandshakeType.key_update);
          if (config.isStream && mayChangeKeys && output.length === 0) awaitRecord(peer);
          // Each record gets a pass of its own, since it may change how the next record is handled.
          for (const one of output) {
            loop.later(loop.asPass(() => emit(peer, { type: 'record', record: one })));
          }
        },
        link_closed(value, peer) {
          // The peer's last messages and its close_notify may still be inside the user's operator.
          if (value.error.code === 'truncated') user.flush(() => emit(peer, value));
          else emit(peer, value);
        },
      },
    };
  });
}
