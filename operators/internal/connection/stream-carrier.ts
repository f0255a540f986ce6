import { pipe } from 'rxjs';
import type { Datagram } from '../../../transports/link.js';
import { openStream } from '../../open-stream.js';
import { packRecords } from '../../pack-records.js';
import { sealRecords } from '../../seal-records.js';
import { splitRecords } from '../../split-records.js';
import type { Site } from '../endpoint/site.js';
import type { Carrier } from './carriers.js';
import { Sending } from './sending.js';

export function streamCarrier({ port }: Site): Carrier<Datagram> {
  return {
    inbound: ({ keys, valve, site }) =>
      openStream({ keys, held: valve?.isShut, maxMessage: site.settings.limits.handshakeMessage }),

    outbound: new Sending(port, pipe(splitRecords(), sealRecords(), packRecords())),
  };
}
