import type { DtlsError } from '../../lib/base/errors.js';
import { StreamReader } from '../../lib/stream/stream-reader.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { type Stage, stage } from './stage.js';

/**
 * Cuts a byte stream into records, and decrypts them. A TLS pipeline needs this stage, in place of `decodeRecords` and
 * `openRecords`.
 */
export function openStream(endpoint: Endpoint): Stage {
  return stage(endpoint, ({ emit }) => {
    // A stream has one peer, so that peer's state can live in the stage.
    const reader = new StreamReader(endpoint.settings.limits.handshakeMessage);
    let linkError: DtlsError | undefined;

    /** Reads one record at a time, since a record may change the keys of the next record, or pause the reading. */
    function read(peer: PeerState): void {
      if (endpoint.flow?.isPaused()) return;
      reader.keys = peer.readKeys ?? reader.keys;
      const record = reader.take(peer.address);
      if (record) {
        emit(peer, { type: 'record', record });
        endpoint.submit(peer, { type: 'read' });
      } else if (linkError) emit(peer, { type: 'link_closed', error: linkError });
    }

    return {
      take: {
        bytes({ data }, peer) {
          reader.push(data);
          read(peer);
        },
        read: (_, peer) => read(peer),
        link_closed({ error }, peer) {
          linkError = error;
          read(peer);
        },
      },
    };
  });
}
