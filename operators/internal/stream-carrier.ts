import { pipe, tap } from 'rxjs';
import type { Datagram } from '../../transports/link.js';
import { openStream } from '../open-stream.js';
import { packRecords } from '../pack-records.js';
import { sealRecords } from '../seal-records.js';
import { splitRecords } from '../split-records.js';
import type { Carrier } from './carriers.js';

export const STREAM: Carrier<Datagram> = {
  inbound: ({ keys, valve, site }) =>
    openStream({ keys, held: valve?.isShut, maxMessage: site.settings.limits.handshakeMessage }),

  outbound: ({ site, address }) =>
    pipe(
      splitRecords(),
      sealRecords(),
      packRecords(),
      tap((bytes) => site.port.send(bytes, address)),
    ),
};
