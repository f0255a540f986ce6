import { status, writeJson } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import type { Flags } from '../usage/flags.js';
import { trace, type Traced, type Watchers } from '../wire/trace.js';

function inWords(traced: Traced): void {
  const { peer, direction, time, epoch, name, size, fragment, flight, retransmission } = traced;
  const facts = [
    name,
    fragment
      ? `${size} of ${fragment.of} bytes from ${fragment.offset}`
      : `${size} byte${size === 1 ? '' : 's'}`,
    epoch > 0 && `epoch ${epoch}`,
    retransmission && `retransmission ${retransmission}`,
  ];
  const heading = flight === undefined ? direction : `${direction} flight ${flight}`;
  status(`${peer} ${(time / 1000).toFixed(3)} s ${heading}: ${facts.filter(Boolean).join(', ')}`);
}

function asJson(traced: Traced): void {
  writeJson({ type: 'trace', ...traced, time: Number(traced.time.toFixed(3)) });
}

/** The `stages` of `--verbose`. Without the flag there are none, so that it costs nothing. */
export function verboseStages({ protocol }: Endpoint, flags: Flags): Watchers | undefined {
  return flags.verbose && trace(protocol, flags.json ? asJson : inWords);
}
