import {
  concatWith,
  defer,
  filter,
  ignoreElements,
  type Observable,
  type OperatorFunction,
  of,
  startWith,
  Subject,
  tap,
} from 'rxjs';
import { alertContent, alertReceived, decodeAlert } from '../../lib/alert.js';
import { alertToSend, asDtlsError, DtlsError } from '../../lib/errors.js';
import type { Dialogue } from '../../lib/handshake/dialogue.js';
import type { Established } from '../../lib/handshake/machine.js';
import type { MessageName } from '../../lib/handshake/message.js';
import { bufferShares } from '../../lib/options/settings.js';
import { type Burst, PLAIN_READ_EPOCH } from '../../lib/record/epoch.js';
import { HeldRecords } from '../../lib/record/held-records.js';
import { ContentType, type OpenRecord } from '../../lib/record/record.js';
import { type Flight, flights } from '../flights.js';
import { handshake, type HandshakeEvent, type HandshakeRole } from '../handshake.js';
import type { ReadKeys } from '../open-records.js';
import { reassemble } from '../reassemble.js';
import { retransmit } from '../retransmit.js';
import type { Peering } from './site.js';

/** How one connection's handshake begins. */
export interface Opening {
  readonly role: HandshakeRole;
  readonly dialogue: Dialogue;
  /** The message_seq of the peer's first message. */
  readonly firstSequence: number;
}

/** What the handshake leaves to the session. */
export interface Handover {
  readonly established: Established;
  readonly finished: number | undefined;
  readonly lastFlight: Burst | undefined;
  /** Records that overtook the peer's Finished (RFC 6347 §4.2.4). */
  readonly early: OpenRecord[];
}

export interface Wiring {
  readonly send: (burst: Burst) => void;
  readonly readWith: (keys: ReadKeys) => void;
}

/** What every IPv4 host must accept, less the IP and UDP headers. */
const SMALL_DATAGRAM = 548;
/** RFC 6347 §4.1.1.1 suggests two or three. */
const SHRINK_AFTER = 2;
/** Sends nothing, but starts the clock: a first step that hangs has a deadline too. */
const NO_FLIGHT: Flight = { records: [], answers: undefined };

const TIMEOUT_HINTS: Partial<Record<MessageName, string>> = {
  server_hello: ' Check the address, and that a DTLS 1.2 server listens there.',
  finished:
    ' A key mismatch looks like this, since each side drops what it cannot decrypt: compare the PSKs.',
};

/**
 * The handshake branch of the pipeline. Emits one `Handover` and completes, which lets go of all these
 * stages. On failure it sends the alert that the peer is owed, and errors.
 */
export function establish(
  peering: Peering,
  opening: Opening,
  wiring: Wiring,
): OperatorFunction<OpenRecord, Handover> {
  const { port, runtime, settings, retransmission } = peering.site;
  const { onDrop } = peering;
  const shares = bufferShares(settings.limits);

  return (records) =>
    defer(() => {
      const early = new HeldRecords<OpenRecord>(shares.records);
      const repeats = new Subject<number>();
      let progress: HandshakeEvent | undefined;
      let awaiting: MessageName = 'server_hello';
      /** The number of the latest flight's first record. */
      let firstRecord = 0;
      let sent = { flight: NO_FLIGHT, datagramSize: peering.site.datagramSize };

      /** Keeps the handshake's own records, and deals with the others. */
      function triage(record: OpenRecord): boolean {
        const { type, epoch, payload } = record;
        if (type === ContentType.handshake || type === ContentType.changeCipherSpec) return true;
        const alert = type === ContentType.alert ? decodeAlert(payload) : undefined;
        const isClose = alert?.description === 'close_notify';
        if (epoch > 0 && (type === ContentType.applicationData || isClose)) {
          if (!early.hold(record)) onDrop('overflow');
        } else if (alert && (alert.fatal || isClose)) {
          throw alertReceived(alert, `in place of its ${awaiting}`);
        } else {
          // Heartbeats too (RFC 6520 §3).
          onDrop('unexpected');
        }
        return false;
      }

      function follow(event: HandshakeEvent): void {
        progress = event;
        if (event.type === 'awaiting') awaiting = event.message;
        if (event.type === 'read_epoch') wiring.readWith({ epochs: [PLAIN_READ_EPOCH, event.epoch] });
      }

      function transmit(flight: Flight, attempt: number): void {
        const datagramSize = Math.min(sent.datagramSize, attempt < SHRINK_AFTER ? Infinity : SMALL_DATAGRAM);
        sent = { flight, datagramSize };
        if (attempt > 0) runtime.counts.retransmissions++;
        else firstRecord = opening.dialogue.writeEpoch.sequence;
        wiring.send({ records: flight.records, datagramSize });
      }

      function giveUp(): DtlsError {
        const cause =
          progress?.type === 'paused'
            ? 'a hook that never answered.'
            : `the peer's ${awaiting}.${TIMEOUT_HINTS[awaiting] ?? ''}`;
        return new DtlsError('timeout', `The handshake timed out waiting for ${cause}${port.trouble}`);
      }

      function sendAlert(error: unknown): void {
        const alert = alertToSend(asDtlsError(error));
        if (alert === undefined) return;
        wiring.send({
          records: [{ ...alertContent(alert), epoch: opening.dialogue.writeEpoch }],
          datagramSize: sent.datagramSize,
        });
      }

      function handOver(): Observable<Handover> {
        if (progress?.type !== 'established')
          throw new DtlsError('internal_error', 'The handshake ended early.');
        opening.dialogue.restart(0);
        const { established, after } = progress;
        const { flight, datagramSize } = sent;
        const lastFlight = flight.answers === after ? { records: flight.records, datagramSize } : undefined;
        return of({ established, finished: after, lastFlight, early: early.release() });
      }

      const transmissions = records.pipe(
        filter(triage),
        reassemble({
          firstSequence: opening.firstSequence,
          maxMessage: settings.limits.handshakeMessage,
          maxTotal: shares.messages,
          onRepeat: (sequence) => repeats.next(sequence),
          answersLatestHello: (sequence) => sequence >= firstRecord,
          onDrop,
        }),
        handshake(opening.role, { resume: (work) => port.turn(work) }),
        tap(follow),
        flights(),
        startWith(NO_FLIGHT),
        retransmit(
          {
            ...retransmission,
            scheduler: runtime.scheduler,
            missed: ({ answers }) => repeats.pipe(filter((sequence) => sequence === answers)),
            giveUp,
          },
          (flight, attempt) => ({ flight, attempt }),
        ),
      );
      return transmissions.pipe(
        tap({ next: ({ flight, attempt }) => transmit(flight, attempt), error: sendAlert }),
        ignoreElements(),
        concatWith(defer(handOver)),
      );
    });
}
