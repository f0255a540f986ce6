import { type ChannelEvent, formatAddress, type Session } from 'rxjs-dtls';
import { status, writeJson } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import type { Flags } from '../usage/flags.js';
import { createReporter } from './create.js';
import { explain } from './explain.js';
import { errorAsJson } from './json.js';

type Trouble = Extract<ChannelEvent, { type: 'disconnected' | 'failed' | 'dropped' }>;

function describe(event: Trouble, flags: Flags): string {
  const cause = event.error && explain(event.error, flags).message;
  if (event.type === 'failed') {
    return `cannot connect, trying again in ${(event.retryIn / 1000).toFixed(1)} s: ${cause}`;
  }
  const ending = cause === undefined ? '' : `: ${cause}`;
  if (event.type === 'disconnected') return `disconnected (${event.reason})${ending}`;
  const count = `${event.count} message${event.count === 1 ? '' : 's'}`;
  return event.reason === 'forgotten'
    ? `cannot resend ${count}, for want of room to keep so many`
    : `dropped ${count} (${event.reason})${ending}`;
}

/** Tells the user about a channel and its sessions. A failure or a loss shows even under `--quiet`, then on stderr. */
export function channelReporter(endpoint: Endpoint, flags: Flags): (event: ChannelEvent) => void {
  const report = createReporter(flags, 'client', endpoint.protocol);
  let session: Session | undefined;

  function reportTrouble(event: Trouble): void {
    if (flags.quiet && event.type === 'disconnected' && !event.error) return;
    const peer = formatAddress(session?.peer.address ?? endpoint.remote());
    if (flags.quiet || !flags.json) return status(`${peer} ${describe(event, flags)}`);
    writeJson({ peer, ...event, data: undefined, error: event.error && errorAsJson(event.error, flags) });
  }

  return (event) => {
    if (event.type === 'connected') report.opened((session = event.session));
    else if (event.type === 'disconnected' || event.type === 'failed' || event.type === 'dropped') {
      reportTrouble(event);
    } else if (session) report.event(session, event);
  };
}
