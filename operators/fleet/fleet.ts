import type { Observable } from 'rxjs';
import { sessionsOf } from '../channel/sessions-of.js';
import type { Session } from '../types/session.js';
import { FleetHandle } from './fleet-handle.js';
import { readSettings } from './settings.js';
import type { Fleet, FleetOptions } from './types.js';

/**
 * Turns a server's sessions into devices with names. The {@link Fleet} emits the events of all of them, and takes
 * messages by name, even for a device that is away or asleep. The name is the session's `peer.name`: a pre-shared key's
 * identity, a certificate's name or a key's pin. An anonymous peer has no name, and is refused by default. Throws at
 * once if an option is wrong.
 *
 * A device that has lost power comes back beside its old session, so a newer session replaces an older one of the same
 * name. Two devices that share a name therefore keep replacing each other. There is one exception: a session that was
 * woken or handed over is refused if its device has an open session from a handshake here.
 *
 * If the server has the option `sleep`, then `send`, `disconnect` and {@link request} wake a device that sleeps. The
 * fleet makes one attempt at a time for a name, and at most 64 at a time in all. After `store_failed` it tries again
 * until the message expires, with waits that double from 250 ms to 30 s.
 *
 * A fleet adds about 200 bytes to each session. It keeps nothing for a device that is away, unless a message or a
 * subscriber waits for the device.
 *
 * @param server - A transport piped into `dtlsServer` or `tlsServer`.
 *
 * @example
 * const devices = fleet(udpListen({ port: 5684 }).pipe(dtlsServer({ psk })));
 * devices.subscribe((event) => console.log(event.name, event.type));
 * devices.send('pump', 'start');
 */
export function fleet(server: Observable<Session>, options: FleetOptions = {}): Fleet {
  return new FleetHandle(sessionsOf('server', server), readSettings(server, options));
}
