import { defer, identity, type MonoTypeOperatorFunction, Subject, type Subscription } from 'rxjs';
import { copyBytes, isBytes } from '../../lib/base/bytes.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import { HandshakeType } from '../../lib/messages/message.js';
import type { Plaintext } from '../../lib/record/epoch.js';
import { ContentType, isContentType, type OpenRecord } from '../../lib/record/record.js';
import { closedByError } from '../../lib/session/closing.js';
import { drop } from '../../lib/session/effects.js';
import { type Endpoint, ending } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import type { StageRecord } from '../types/stages.js';
import { type Stage, stage } from './stage.js';

type Operator = MonoTypeOperatorFunction<StageRecord>;

/** A spread copies it, so a changed record still says whose it is. */
const ORIGIN = Symbol('origin');

interface Origin<R> {
  readonly peer: PeerState;
  readonly record: R;
}

/**
 * Runs the user's operator once for a link. The function that it returns gives it one record, and returns what it has
 * emitted for that peer meanwhile. Whatever it emits at another time goes to `onLate`.
 */
function runOperator<R extends OpenRecord | Plaintext>(
  endpoint: Endpoint,
  operator: Operator,
  subscription: Subscription,
  onLate: (peer: PeerState, record: R) => void,
): (peer: PeerState, record: R, view: Pick<StageRecord, 'payload' | 'epoch' | 'address'>) => R[] {
  let input: Subject<StageRecord> | undefined;
  let current: (Origin<R> & { readonly output: R[] }) | undefined;

  function onError(cause: unknown): void {
    const error = new DtlsError('hook_failed', `A stage of the stages option failed: ${messageOf(cause)}`, {
      cause,
    });
    if (current) endpoint.fail(current.peer, error);
    else endpoint.commandAll(ending(closedByError(error)));
  }

  function onNext(emitted: unknown): void {
    const {
      type,
      payload,
      [ORIGIN]: origin = current,
    } = Object(emitted) as Partial<StageRecord & { [ORIGIN]: Origin<R> }>;
    if (!origin || type === undefined || !isContentType(type) || !isBytes(payload)) {
      return onError(
        new TypeError('It must emit the records that it is given, or copies such as { ...record, payload }.'),
      );
    }
    const record = { ...origin.record, type, payload };
    if (origin.peer === current?.peer) current.output.push(record);
    else endpoint.loop.later(() => onLate(origin.peer, record));
  }

  function subscribe(): Subject<StageRecord> {
    const records = (input = new Subject<StageRecord>());
    const onFailure = (cause: unknown): void => {
      input = undefined;
      onError(cause);
    };
    subscription.add(
      defer(() => operator(records.asObservable())).subscribe({ next: onNext, error: onFailure }),
    );
    return records;
  }

  return (peer, record, view) => {
    // A stage may send on a session, which comes back here.
    const outer = current;
    const { output } = (current = { peer, record, output: [] });
    const staged = { type: record.type, ...view, session: peer.session, [ORIGIN]: { peer, record } };
    (input ?? subscribe()).next(staged);
    current = outer;
    return output;
  };
}

/** Passes each record that has been decrypted through an operator of your own. `undefined` makes no stage. */
export function inboundStage(endpoint: Endpoint, operator: Operator | undefined): Stage {
  if (!operator) return identity;
  const flow = endpoint.config.isStream ? endpoint.flow : undefined;
  return stage(endpoint, ({ emit, subscription }) => {
    const pass = runOperator<OpenRecord>(endpoint, operator, subscription, (peer, record) => {
      const isStillRead =
        flow !== undefined || peer.readKeys?.epochs.some(({ number }) => number === record.epoch);
      emit(peer, isStillRead ? { type: 'record', record } : drop('wrong_epoch'));
      if (record.type === ContentType.handshake) endpoint.loop.later(() => flow?.resume('stage'));
    });
    return {
      take: {
        record({ record }, peer) {
          const { type, payload, epoch, from } = record;
          const output = pass(peer, record, { payload, epoch, address: from });
          // The records of a stream do not name their keys, so those behind this one cannot be read without it.
          const mayChangeKeys =
            type === ContentType.handshake && (peer.handshake ?? payload[0] === HandshakeType.key_update);
          if (mayChangeKeys && output.length === 0) flow?.pause('stage');
          for (const one of output) endpoint.loop.later(() => emit(peer, { type: 'record', record: one }));
        },
      },
    };
  });
}

/** Passes each record through an operator of your own, before it is numbered. `undefined` makes no stage. */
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
      const [first] = records;
      if (first) {
        emit(peer, { type: 'transmit', records, datagramSize: first.datagramSize, isProbe: first.isProbe });
      }
    }

    const pass = runOperator<Staged>(endpoint, operator, subscription, (peer, record) =>
      transmit(peer, [record]),
    );
    return {
      take: {
        transmit({ records, datagramSize, isProbe }, peer) {
          // The stage may keep a payload that its sender fills anew, or change one that we will send again.
          const view = ({ payload, epoch }: Plaintext) => ({
            payload: copyBytes(payload),
            epoch: epoch.number,
            address: peer.address,
          });
          transmit(
            peer,
            records.flatMap((record) => pass(peer, { ...record, datagramSize, isProbe }, view(record))),
          );
        },
      },
    };
  });
}
