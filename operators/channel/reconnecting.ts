import { from, isObservable, type Observable } from 'rxjs';
import { invalidOption } from '../../lib/base/check.js';
import type { Session } from '../types/session.js';
import { ChannelHandle } from './channel-handle.js';
import { readSettings } from './settings.js';
import type { Channel, ReconnectingOptions } from './types.js';

/**
 * Keeps a client connected, and gives one stream of events, one `send` and one `status` over all its sessions. The
 * channel connects when it is subscribed to, and again whenever its session ends or falls silent. It never errors: each
 * failure is a `failed` event. It completes after its `close`. Throws at once if an option is wrong.
 *
 * @example
 * const channel = reconnecting(udpConnect(gateway).pipe(dtlsClient({ psk })), { resend: true });
 * merge(channel.pipe(messages('utf8')), readings.pipe(sendTo(channel))).subscribe(console.log);
 */
export function reconnecting(client: Observable<Session>, options: ReconnectingOptions = {}): Channel {
  if (!isObservable(client)) {
    throw invalidOption('client', 'must be an Observable of sessions: a transport piped into a client');
  }
  return new ChannelHandle(from(client), readSettings(options));
}
