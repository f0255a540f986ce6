// The latest handshake as a ladder, with a rung for each datagram.
import { filter, map, mergeMap, type Observable, switchMap } from 'rxjs';
import { ofType, type Update } from './connection.js';
import { appendBounded, byId, html } from './dom.js';
import type { Crossing } from './path.js';
import { handshakeParts, type Part } from './wire.js';

const MAX_RUNGS = 60;

interface Rung extends Crossing {
  readonly parts: readonly Part[];
  readonly elapsed: number;
  readonly isRepeat: boolean;
}

function rungsOfOneHandshake(crossings: Observable<Crossing>): Observable<Rung> {
  const seen = new Set<string>();
  let start: number | undefined;
  return crossings.pipe(
    mergeMap((crossing) => handshakeParts(crossing.data).pipe(map((parts) => ({ ...crossing, parts })))),
    filter(({ parts }) => parts.length > 0),
    map((crossing) => {
      const ids = crossing.parts.map(({ id }) => `${crossing.direction} ${id}`);
      const isRepeat = ids.some((id) => seen.has(id));
      if (seen.size < MAX_RUNGS) ids.forEach((id) => seen.add(id));
      start ??= crossing.time;
      return { ...crossing, isRepeat, elapsed: crossing.time - start };
    }),
  );
}

function render({ direction, data, parts, elapsed, isLost, isRepeat }: Rung): HTMLElement {
  const names = parts.map(({ name, isEncrypted }) =>
    html('span', isEncrypted ? 'name sealed' : 'name', name),
  );
  return html(
    'li',
    `rung ${direction}${isLost ? ' lost' : ''}`,
    html('span', 'time', `${Math.round(elapsed)} ms`),
    html(
      'div',
      'flight',
      html('span', 'unseen', direction === 'out' ? 'To the device:' : 'From the device:'),
      ...names,
      isRepeat ? html('span', 'tag repeat', 'resent') : '',
      isLost ? html('span', 'tag loss', 'lost') : '',
    ),
    html('span', 'size', `${data.length} B`),
  );
}

export function showTimeline(updates: Observable<Update>, crossings: Observable<Crossing>): void {
  const list = byId('timeline');
  const dials = updates.pipe(ofType('dialling'));
  dials.subscribe(() => list.replaceChildren());
  dials
    .pipe(switchMap(() => rungsOfOneHandshake(crossings)))
    .subscribe((rung) => appendBounded(list, render(rung), MAX_RUNGS));
}
