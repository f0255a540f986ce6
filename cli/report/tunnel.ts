import { formatAddress } from 'rxjs-dtls';
import type { TunnelEvent } from 'rxjs-dtls/websocket';
import { status, writeJson } from '../io/output.js';
import { reasonOf } from '../usage/failure.js';
import type { Flags } from '../usage/flags.js';
import { rephrase } from './explain.js';

type ClientEvent = Exclude<TunnelEvent, { type: 'listening' }>;

function describe(event: ClientEvent): [words: string, fields: object] {
  switch (event.type) {
    case 'opened':
      return [`relayed to ${formatAddress(event.to)}`, { to: formatAddress(event.to) }];
    case 'link_fault': {
      const message = reasonOf(event.error);
      return [`cannot reach the target: ${message}`, { message }];
    }
    case 'refused':
    case 'closed': {
      const { type, code, reason } = event;
      const words = type === 'refused' ? rephrase(reason) : reason;
      return [`${type} with status ${code}${words && `: ${JSON.stringify(words)}`}`, { code, reason }];
    }
  }
}

/** Tells the user what became of a WebSocket client, in words or as JSON. */
export function reportClient(flags: Flags, event: ClientEvent): void {
  if (flags.quiet) return;
  const peer = formatAddress(event.address);
  const [words, fields] = describe(event);
  if (flags.json) writeJson({ type: event.type, peer, ...fields });
  else status(`${peer} ${words}`);
}
