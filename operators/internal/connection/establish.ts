import {
  concat,
  defer,
  filter,
  finalize,
  identity,
  ignoreElements,
  map,
  type Observable,
  type OperatorFunction,
  of,
  Subject,
  takeUntil,
  tap,
  timer,
} from 'rxjs';
import { DtlsError } from '../../../lib/base/errors.js';
import type { MessageName } from '../../../lib/messages/message.js';
import { bufferShares } from '../../../lib/options/limits.js';
import type { Burst } from '../../../lib/record/epoch.js';
import type { OpenRecord } from '../../../lib/record/record.js';
import type { Flight } from '../../flights.js';
import type { HandshakeEvent } from '../../handshake.js';
import type { Opening } from '../endpoint/openings.js';
import { Acknowledger } from './acknowledger.js';
import type { HandshakeResult } from './handshake-result.js';
import { NO_FLIGHT } from './handshake-wiring.js';
import type { Peering } from './peering.js';

export interface Surroundings {
  readonly send: (burst: Burst) => void;
  readonly datagramSize: number;
  readonly onEvent: (event: HandshakeEvent) => void;
  /** In place of `handshakeTimeout`: emits when the time is up. */
  readonly deadline?: Observable<unknown> | undefined;
}

/** What every IPv4 host must accept, less the IP and UDP headers. */
const SMALL_DATAGRAM = 548;
/** RFC 6347 §4.1.1.1 suggests two or three. */
const SHRINK_AFTER = 2;

export const sizeFor = (attempt: number, size: number): number =>
  Math.min(size, attempt < SHRINK_AFTER ? Infinity : SMALL_DATAGRAM);

const TIMEOUT_HINTS: Partial<Record<MessageName, string>> = {
  server_hello: ' Check the address, and that a server of this protocol listens there.',
  finished:
    ' A key mismatch looks like this, since each side drops what it cannot decrypt: compare the PSKs.',
};
const SMALL_HELLO_HINT =
  " A small device may drop our hello for its size: try protocol: '1.2', whose hello is shorter.";

/**
 * One handshake, first or later. Emits one `HandshakeResult` and completes, which lets go of all these
 * stages. It errors if the handshake fails.
 */
export function establish(
  peering: Peering,
  opening: Opening,
  surroundings: Surroundings,
): OperatorFunction<OpenRecord, HandshakeResult> {
  const { port, runtime, settings, retransmission, handshakeTimeout, isStream, sctp } = peering.site;
  const { onDrop, valve } = peering;
  const { scheduler } = runtime;

  return (records) =>
    defer(() => {
      const repeats = new Subject<number>();
      const acks = new Acknowledger(peering.site, opening.transcript, surroundings.send);
      let progress: HandshakeEvent | undefined;
      let awaiting: MessageName = 'server_hello';
      /** The number of the latest flight's first record. */
      let firstRecord = 0;
      let pauses = 0;
      let sent = { flight: NO_FLIGHT, datagramSize: surroundings.datagramSize };

      function follow(event: HandshakeEvent): void {
        progress = event;
        if (event.type === 'awaiting') awaiting = event.message;
        if (event.type === 'selected') acks.isOn = !isStream;
        if (event.type === 'paused' && pauses++ === 0) valve?.shut(opening);
        if (event.type === 'read_epoch' && event.exporter) {
          sctp?.addKey(event.epoch.number, peering.pipeline.extras().sctpAuthKey(event.exporter));
        }
        surroundings.onEvent(event);
      }

      /** The next record may need keys that this step makes, so input goes on only after all of it. */
      function resume(work: () => void): void {
        port.turn(() => {
          work();
          if (--pauses === 0) valve?.open(opening);
        });
      }

      function transmit(flight: Flight, attempt: number): void {
        const datagramSize = sizeFor(attempt, sent.datagramSize);
        sent = { flight, datagramSize };
        if (attempt > 0) runtime.counts.retransmissions++;
        else firstRecord = opening.transcript.writeEpoch.sequence;
        acks.transmit(flight.records, attempt, datagramSize);
      }

      /** No server has selected a version, on a link that may have dropped our hello for its size. */
      const isHelloUnanswered = (): boolean =>
        awaiting === 'server_hello' &&
        retransmission !== undefined &&
        !acks.isOn &&
        opening.offers13 === true;

      function giveUp(): never {
        const hint = (TIMEOUT_HINTS[awaiting] ?? '') + (isHelloUnanswered() ? SMALL_HELLO_HINT : '');
        const cause =
          progress?.type === 'paused' ? 'a hook that never answered.' : `the peer's ${awaiting}.${hint}`;
        throw new DtlsError('timeout', `The handshake timed out waiting for ${cause}${port.trouble}`);
      }

      function handOver(): Observable<HandshakeResult> {
        if (progress?.type !== 'established') {
          throw new DtlsError('internal_error', 'The handshake ended early.');
        }

        const { established, after } = progress;
        const { flight, datagramSize } = sent;
        // RFC 6083 §4.8.
        sctp?.retireKey(established.readEpoch.number - 1);
        const lastFlight =
          retransmission && flight.after === after ? { records: flight.records, datagramSize } : undefined;
        // The peer's last flight has acknowledged the one that it answers.
        if (flight.after !== after) acks.unacked.clear();
        return of({
          established,
          finished: after,
          lastFlight,
          acks: acks.isOn ? { unacked: acks.unacked, received: acks.received } : undefined,
        });
      }

      const transmissions = records.pipe(
        tap((record) => acks.read(record)),
        peering.pipeline.untilFinished({
          reassemble: {
            firstSequence: opening.firstSequence,
            epoch: opening.transcript.nextEpoch - 1,
            ordered: isStream,
            handshakeMessage: settings.limits.handshakeMessage,
            maxTotal: bufferShares(settings.limits).messages,
            onRepeat: (sequence) => repeats.next(sequence),
            answersLatestHello: (sequence) => sequence >= firstRecord,
            onKept: (record) => acks.note(record),
            onDrop,
          },
          role: { begin: opening.begin, resume },
          follow,
          retransmit: retransmission && {
            ...retransmission,
            scheduler,
            missed: ({ after }) => repeats.pipe(filter((sequence) => sequence === after)),
            giveUp,
          },
        }),
      );
      return concat(
        transmissions.pipe(
          tap(({ flight, attempt }) => transmit(flight, attempt)),
          ignoreElements(),
        ),
        defer(handOver),
      ).pipe(
        handshakeTimeout === undefined
          ? identity
          : takeUntil((surroundings.deadline ?? timer(handshakeTimeout, scheduler)).pipe(map(giveUp))),
        finalize(() => {
          acks.unsubscribe();
          valve?.open(opening);
        }),
      );
    });
}
