import type { Observable } from 'rxjs';
import type { Session } from '../types/session.js';
import { ChannelHandle } from './channel-handle.js';
import { sessionsOf } from './sessions-of.js';
import { readSettings } from './settings.js';
import type { Channel, ReconnectingOptions } from './types.js';

/**
 * Keeps a client connected, and gives a {@link Channel}: one stream of events, one `send` and one `status` over all its
 * sessions. The channel connects when it is subscribed to. It connects again however a session ends, even after the
 * peer's clean close, and resumes where it can. It never errors, so watch its `failed` events to learn of a wrong
 * key. Throws at once if an option is wrong.
 *
 * **How it notices a crash.** When nothing has come from the peer for `probeAfter` since a message, the channel sends a
 * heartbeat. When the heartbeat has had no answer for `probeTimeout`, the status is `silent`: messages wait, and a new
 * handshake starts beside the old session. Whichever answers first is kept. With the defaults, a device that is
 * reporting starts to reconnect about 4 s after a crash. A quiet device sends only the session's own heartbeats, and
 * starts to reconnect 5 s after one has gone unanswered.
 *
 * If no link can be opened beside the old session, as with a fixed `localPort`, the channel closes the old session
 * first. An attempt lasts as long as the client's handshake, which is 63 s if the server does not answer. The client's
 * `handshakeTimeout` shortens that.
 *
 * @param client - A transport piped into `dtlsClient` or `tlsClient`. Each attempt subscribes to it anew.
 *
 * @example
 * const channel = reconnecting(udpConnect(gateway).pipe(dtlsClient({ psk })), { resend: true });
 * merge(channel.pipe(messages('utf8')), readings.pipe(sendTo(channel))).subscribe(console.log);
 */
export function reconnecting(client: Observable<Session>, options: ReconnectingOptions = {}): Channel {
  return new ChannelHandle(sessionsOf('client', client), readSettings(options));
}
