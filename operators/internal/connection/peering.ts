import type { OperatorFunction } from 'rxjs';
import type { Address } from '../../../lib/base/address.js';
import type { DropListener } from '../../../lib/base/drop.js';
import { DtlsError } from '../../../lib/base/errors.js';
import type { Burst, ReadKeys } from '../../../lib/record/epoch.js';
import type { OpenRecord } from '../../../lib/record/record.js';
import type { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
import type { Opener } from '../endpoint/openings.js';
import type { Site } from '../endpoint/site.js';
import type { Inlet } from '../plumbing/inlet.js';
import type { HandshakeWiring, Transmission } from './handshake-wiring.js';
import type { Replies } from './replies.js';
import type { Valve } from './valve.js';

/** One connection's surroundings, and its two ends of the record layer. */
export interface Peering {
  readonly site: Site;
  /** What a handshake needs of the connection's `Pipeline`. */
  readonly pipeline: {
    untilFinished(wiring: HandshakeWiring): OperatorFunction<OpenRecord, Transmission>;
    extras(): { readonly sctpAuthKey: typeof sctpAuthKey };
  };
  /** Where its datagrams go. */
  address: Address;
  readonly open: Opener;
  readonly records: Inlet<OpenRecord>;
  readonly keys: Inlet<ReadKeys>;
  /** On a link that is a connection. */
  readonly valve: Valve | undefined;
  /** On a link with `flow`. */
  readonly replies: Replies | undefined;
  readonly onDrop: DropListener;
  /** The highest record that has been read. */
  readonly newest: { epoch: number; sequence: number };
  /** Whether the first handshake is over. */
  readonly isEstablished: boolean;
  /** Removes its session from the store. */
  forget: (() => void) | undefined;
  send(burst: Burst): void;
  /** Forgeries are using up the key that we read with. */
  onKeyWorn(): void;
  /** The peer has sent this handshake record before, byte for byte. */
  onRepeated(record: OpenRecord): void;
  end(error: DtlsError | undefined): void;
}
