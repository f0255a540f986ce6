import { identity } from 'rxjs';
import { copyBytes } from '../../lib/base/bytes.js';
import type { Plaintext } from '../../lib/record/epoch.js';
import { ContentType } from '../../lib/record/record.js';
import { drop } from '../../lib/session/effects.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';
import { type Operator, UserOperator } from './user-operator.js';

/**
 * Passes each record through an operator of your own before it is encrypted, as the option `stages.outbound` does. A
 * pipeline may have several of these stages. If `operator` is `undefined`, the stage does nothing.
 */
export function outboundStage(endpoint: Endpoint, operator: Operator | undefined): Stage {
  if (!operator) return identity;
  type Staged = Plaintext & { readonly datagramSize: number; readonly isProbe: boolean | undefined };
  return stage(endpoint, ({ emit, subscription }) => {
    function transmit(peer: PeerState, staged: readonly Staged[]): void {
      const records = staged.filter(({ type, payload, epoch }) => {
        const fits = type === ContentType.handshake || payload.length <= epoch.maxContent;
        if (!fits) emit(peer, drop('overflow'));
        return fits;
      });
      // If any record has an address of its own, each record is sent by itself.
      for (const burst of records.some(({ to }) => to) ? records.map((record) => [record]) : [records]) {
        const [first] = burst;
        if (first) {
          emit(peer, {
            type: 'transmit',
            records: burst,
            datagramSize: first.datagramSize,
            isProbe: first.isProbe,
          });
        }
      }
    }

    const user = new UserOperator<Staged>(endpoint, operator, subscription, (peer, record) =>
      transmit(peer, [record]),
    );
    return {
      take: {
        transmit({ records, datagramSize, isProbe }, peer) {
          // The stage gets a copy. It might keep a payload whose buffer the sender reuses, or change a payload that we
          // will send again.
          const view = ({ payload, epoch, to = peer.address }: Plaintext) => ({
            payload: copyBytes(payload),
            epoch: epoch.number,
            address: to,
          });
          transmit(
            peer,
            records.flatMap((record) => user.pass(peer, { ...record, datagramSize, isProbe }, view(record))),
          );
        },
        // Our last messages and our close_notify may still be inside the user's operator.
        done: (value, peer) => user.flush(() => emit(peer, value)),
      },
    };
  });
}
