import { concatMap, of, take } from 'rxjs';
import { dtlsClient, dtlsServer, messages } from '../../../index.js';
import { LiveEndpoint } from './ours.js';
import { recordInto, reproducible } from './recording.js';

export const LINES = ['before the KeyUpdate\n', 'after it\n', 'and once more\n'];

export const recordingName = (role) => `boringssl-dtls13-${role}`;

/**
 * Our part in the exchange that is recorded and replayed: a handshake of DTLS 1.3 with the hybrid group and a
 * certificate on each side, and `LINES` for the peer to echo, with a KeyUpdate each way after the first. We speak
 * only in direct answer to a datagram, so timing cannot change the order.
 */
export function playScene(role, transport, credentials) {
  const recording = { credentials };
  const options = { ...reproducible(), ...credentials };
  const operator = role === 'client' ? dtlsClient : dtlsServer;
  const ours = new LiveEndpoint(transport.pipe(recordInto(recording)), operator, options, (session) => {
    const [first, ...rest] = LINES;
    session
      .pipe(
        messages(),
        take(rest.length),
        concatMap((_echo, index) => (index === 0 ? session.renegotiate() : of(undefined))),
      )
      .subscribe(() => session.send(rest.shift()));
    session.send(first);
  });
  return { ours, recording };
}
