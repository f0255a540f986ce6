import { take, tap } from 'rxjs';
import { ContentType, dtlsClient, dtlsServer, messages } from '../../../index.js';
import { LiveEndpoint } from './ours.js';
import { recordInto, reproducible } from './recording.js';

/** It is too long for an address that is not proven. */
export const LAST_LINE = `${'after the check '.repeat(40)}\n`;

export const recordingName = (protocol, role) => `pion-rrc-${protocol}-${role}`;

/**
 * Our part in the exchange that is recorded and replayed: a handshake with IDs in both directions, and three lines for
 * the peer to echo. `changePort` is called at the first echo, and the last line follows our challenge or our response. We
 * speak only in direct answer to a datagram, so timing cannot change the order.
 */
export function playScene(protocol, role, transport, credentials, changePort = () => undefined) {
  const recording = { credentials };
  const outbound = tap(
    ({ type, session }) => type === ContentType.returnRoutabilityCheck && session.send(LAST_LINE),
  );
  const options = {
    ...reproducible(),
    ...credentials,
    protocol,
    groups: ['x25519', 'p256'],
    connectionId: { length: 6 },
    stages: { outbound },
  };
  const operator = role === 'client' ? dtlsClient : dtlsServer;
  const ours = new LiveEndpoint(transport.pipe(recordInto(recording)), operator, options, (session) => {
    session.pipe(messages(), take(1)).subscribe(() => {
      changePort();
      session.send('on the move\n');
    });
    session.send('from the first port\n');
  });
  return { ours, recording };
}
