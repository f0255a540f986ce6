import { isObservable, type Observable } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Session } from '../types/session.js';
import { FleetHandle } from './fleet-handle.js';
import { readSettings } from './settings.js';
import type { Fleet, FleetOptions } from './types.js';

/**
 * A server's devices by name. Emits the events of all sessions, each with its `peer.name`. A newer session replaces an
 * older one of the same name, and an anonymous peer is refused. It completes after its `close`, or once the server has
 * and no session is left. It errors with the server, and no peer can end it. Throws at once if an option is wrong.
 *
 * @example
 * const devices = fleet(udpListen({ port: 5684 }).pipe(dtlsServer({ psk })));
 * devices.subscribe((event) => console.log(event.name, event.type));
 * devices.send('pump', 'start');
 */
export function fleet(server: Observable<Session>, options: FleetOptions = {}): Fleet {
  if (!isObservable(server)) {
    throw invalidOption('server', 'must be an Observable of sessions: a transport piped into a server');
  }
  return new FleetHandle(server, readSettings(server, options));
}
