import { type Observer, Subject } from 'rxjs';
import type { Burst } from '../../lib/record/epoch.js';
import { type Content, MAX_PLAINTEXT, type OpenRecord } from '../../lib/record/record.js';
import { afterHandshake } from '../after-handshake.js';
import { alerts } from '../alerts.js';
import { applicationData } from '../application-data.js';
import { byContentType } from '../by-content-type.js';
import { closing } from '../closing.js';
import { heartbeat, type HeartbeatCommand } from '../heartbeat.js';
import { inactivity } from '../inactivity.js';
import type { Session } from '../session.js';
import type { Handover } from './establish.js';
import { SessionHandle } from './session-handle.js';
import type { Peering } from './site.js';

/**
 * Starts the stages of an established session on `records`, and returns the user's end of them. Completing
 * `records` closes the session. `outcome` completes after a clean close, and errors after any other.
 */
export function converse(
  { site, address, onDrop }: Peering,
  { established, finished, lastFlight }: Handover,
  records: Subject<OpenRecord>,
  sendBurst: (burst: Burst) => void,
  outcome: Omit<Observer<unknown>, 'next'>,
): Session {
  const { side, port, settings, datagramSize, retransmission } = site;
  const { idle, crypto, inactivityTimeout: timeout } = settings;
  const { scheduler } = site.runtime;
  const { negotiated, exporter, identity, writeEpoch: epoch } = established;
  const commands = new Subject<HeartbeatCommand>();
  const send = ({ type, payload }: Content): void =>
    sendBurst({ records: [{ type, payload, epoch }], datagramSize });

  const session = new SessionHandle(
    {
      peer: { address, identity },
      negotiated,
      exporter,
      maxMessageSize: Math.min(datagramSize - epoch.overhead, MAX_PLAINTEXT),
      idle,
      unreadBytes: settings.limits.unreadBytes,
    },
    { send, close: () => records.complete(), heartbeat: commands, onDrop },
  );

  records
    .pipe(
      byContentType(
        afterHandshake({
          side,
          finished,
          lastFlight,
          holdOff: retransmission.initial / 2,
          scheduler,
          onDrop,
        }),
        heartbeat({
          ...negotiated.heartbeat,
          epoch: epoch.number,
          idle,
          commands,
          retransmission,
          scheduler,
          crypto,
          explain: () => port.trouble,
          onDrop,
        }),
        ...(timeout === Infinity ? [] : [inactivity({ timeout, scheduler })]),
        alerts({ onDrop }),
        applicationData(),
      ),
      closing(),
    )
    .subscribe((output) => {
      if (output.type === 'send') send(output.content);
      else if (output.type === 'resend') sendBurst(output.burst);
      else SessionHandle.deliver(session, output);

      if (output.type !== 'closed') return;
      if (output.error) outcome.error(output.error);
      else outcome.complete();
    });
  return session;
}
