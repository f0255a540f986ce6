import type { Context } from '../handshake/context.js';
import type { Established, FinishedChecked } from '../handshake/established.js';
import { opposite } from '../handshake/side.js';
import type { VerifiedIdentity } from '../identity/identity.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { Suite13 } from '../messages/suites.js';
import { Exporter13 } from './exporter.js';
import { PostHandshake13, type PostHandshakeOptions } from './post-handshake.js';
import type { DataSecrets, Secrets } from './secrets.js';
import { FIRST_DATA_EPOCH } from './epochs.js';

/** What holds for every handshake of 1.3. Its secrets depend on the whole transcript (RFC 8446 Appendix D). */
export const ALWAYS = { protocol: '1.3', extendedMasterSecret: true, secureRenegotiation: false } as const;

/** What either side knows once both Finished messages are in the transcript. */
export interface FinishedHandshake<C extends Context = Context> {
  readonly context: C;
  readonly suite: Suite13;
  readonly negotiated: Negotiated;
  readonly secrets: Secrets;
  readonly data: DataSecrets;
  readonly identity: VerifiedIdentity;
  readonly finished: FinishedChecked;
}

export function establish(
  { context, negotiated, secrets, data, identity, finished }: FinishedHandshake,
  onTicket?: PostHandshakeOptions['onTicket'],
): Established {
  const { policy, transcript } = context;
  const { traffic, exporter } = data;
  const { sequence, writeEpoch } = transcript;
  return {
    identity,
    finished,
    negotiated,
    readEpoch: secrets.traffic.readEpoch(FIRST_DATA_EPOCH, traffic[opposite(secrets.side)]),
    writeEpoch,
    exporter: new Exporter13(secrets.traffic.schedule, exporter),
    handshakeEpoch: secrets.readEpoch,
    postHandshake: new PostHandshake13({ dialect: policy.dialect, secrets, traffic, sequence, onTicket }),
  };
}
