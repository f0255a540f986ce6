import { map, type OperatorFunction, pipe, startWith, tap } from 'rxjs';
import type { OpenRecord, WireRecord } from '../../lib/record/record.js';
import type { Datagram } from '../../transports/common/link.js';
import { alerts } from '../alerts.js';
import { applicationData } from '../application-data.js';
import { byContentType } from '../by-content-type.js';
import { closing } from '../closing.js';
import { type Flight, flights } from '../flights.js';
import { fragment } from '../fragment.js';
import { handshake } from '../handshake.js';
import { heartbeat } from '../heartbeat.js';
import { inactivity } from '../inactivity.js';
import { openRecords } from '../open-records.js';
import { openStream } from '../open-stream.js';
import { packRecords } from '../pack-records.js';
import { reassemble } from '../reassemble.js';
import { retransmit } from '../retransmit.js';
import { sealRecords } from '../seal-records.js';
import { splitRecords } from '../split-records.js';
import type { Pipeline } from './connection/connection.js';
import type { Output, SessionWiring } from './connection/conversation.js';
import { DatagramOpening } from './connection/datagram-opening.js';
import type { Extras } from './connection/extras.js';
import { type HandshakeWiring, NO_FLIGHT, type Transmission } from './connection/handshake-wiring.js';
import { keyUpdates } from './connection/key-updates.js';
import { Sending } from './connection/sending.js';
import type { Site } from './endpoint/site.js';

/** What a peer's records pass on a link of messages, in either role. `connection` sets it to work. */
export function dtlsPipeline(site: Site, extras: () => Extras): Pipeline<WireRecord> {
  const { port, sctp } = site;
  return {
    site,
    extras,
    inbound: (peering) => openRecords(sctp ? extras().sctpOpening(peering) : new DatagramOpening(peering)),
    untilFinished,
    afterwards,
    outbound: new Sending(
      port,
      sctp ? pipe(fragment(), extras().sealForSctp(sctp)) : pipe(fragment(), sealRecords(), packRecords()),
    ),
  };
}

/** The same on a byte stream, where only the two ends differ. */
export function tlsPipeline(site: Site, extras: () => Extras): Pipeline<Datagram> {
  const { handshakeMessage } = site.settings.limits;
  return {
    site,
    extras,
    inbound: ({ keys, valve }) => openStream({ keys, held: valve?.isShut, handshakeMessage }),
    untilFinished,
    afterwards,
    outbound: new Sending(site.port, pipe(splitRecords(), sealRecords(), packRecords())),
  };
}

function untilFinished(wiring: HandshakeWiring): OperatorFunction<OpenRecord, Transmission> {
  return pipe(
    reassemble(wiring.reassemble),
    handshake(wiring.role),
    tap(wiring.follow),
    flights(),
    startWith(NO_FLIGHT),
    wiring.retransmit
      ? retransmit(wiring.retransmit, transmission)
      : map((flight) => transmission(flight, 0)),
  );
}

const transmission = (flight: Flight, attempt: number): Transmission => ({ flight, attempt });

function afterwards(wiring: SessionWiring, extras: () => Extras): OperatorFunction<OpenRecord, Output> {
  const { rekeying, first } = wiring;
  const { postHandshake } = first.established;
  return pipe(
    byContentType(
      // First, so that whatever answers a record goes to the address that it came from.
      wiring.migration && extras().migration?.(wiring.migration),
      postHandshake ? keyUpdates(rekeying, first, postHandshake) : extras().renegotiation(rekeying, first),
      heartbeat(wiring.heartbeat),
      wiring.discovery?.branch(),
      wiring.inactivity && inactivity(wiring.inactivity),
      alerts(wiring.alerts),
      applicationData(),
    ),
    closing(),
  );
}
