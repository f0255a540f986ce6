// What a gateway has to say about its devices.
import { defer, mergeMap, type OperatorFunction } from 'rxjs';
import type { FleetEvent } from 'rxjs-dtls';

export type State = 'online' | 'silent' | 'offline';

export type Report = { device: string } & (
  { type: 'reading'; data: Uint8Array } | { type: 'state'; state: State }
);

/** After these, the device goes on in a newer session or in another gateway. */
const STILL_THERE = ['replaced', 'handed_over'];

function stateAfter(event: FleetEvent): State | undefined {
  if (event.type === 'connected' || event.type === 'message') return 'online';
  if (event.type === 'liveness') return event.state === 'alive' ? 'online' : 'silent';
  return event.type === 'disconnected' && !STILL_THERE.includes(event.reason) ? 'offline' : undefined;
}

/** Each reading of a fleet, and each change of a device's state. */
export function reports(): OperatorFunction<FleetEvent, Report> {
  return (events) =>
    defer(() => {
      const states = new Map<string, State>();
      function* reportsOf(event: FleetEvent): Generator<Report> {
        const [device, state] = [event.name, stateAfter(event)];
        if (state && state !== states.get(device)) yield { type: 'state', device, state };
        if (event.type === 'message') yield { type: 'reading', device, data: event.data };
        if (event.type === 'disconnected') states.delete(device);
        else if (state) states.set(device, state);
      }
      return events.pipe(mergeMap(reportsOf));
    });
}
