import { EMPTY } from '../base/bytes.js';
import { Reader } from '../codec/reader.js';
import type { ServerPolicy, Restored } from '../handshake/context.js';
import type { Suite13 } from '../messages/suites.js';
import type { LiveSession } from '../persist/live-session.js';
import { Exporter13 } from './exporter.js';
import { PostHandshake13 } from './post-handshake.js';
import { Traffic } from './traffic.js';

/** The fields are those of `PostHandshake13.snapshot`. */
export function restore(
  policy: ServerPolicy,
  suite: Suite13,
  { saved, fields, negotiated, read, write }: LiveSession,
): Restored {
  const [client = EMPTY, server = EMPTY, theirs = EMPTY, sequence = EMPTY] = fields;
  const traffic = new Traffic(
    policy,
    suite,
    negotiated.connectionId && { ...negotiated.connectionId, theirs },
  );
  traffic.recordSizeLimit = negotiated.recordSizeLimit;
  return {
    readEpoch: traffic.readEpoch(read.epoch, client, read.sequence),
    writeEpoch: traffic.writeEpoch(write.epoch, server, write.sequence),
    exporter: new Exporter13(traffic.schedule, saved.secret),
    postHandshake: new PostHandshake13({
      dialect: policy.dialect,
      secrets: { side: 'server', traffic },
      traffic: { client, server },
      epochs: { client: read.epoch, server: write.epoch },
      sequence: new Reader(sequence, 'parcel').uint24(),
      onTicket: undefined,
    }),
    snapshot: { saved, fields: [] },
  };
}
