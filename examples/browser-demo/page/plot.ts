// Heartbeat round trips over time, above a band that shows the state.
import { interval, type Observable, withLatestFrom } from 'rxjs';
import type { Update } from './connection.js';
import { byId, svg } from './dom.js';
import { type History, history, WINDOW } from './history.js';

const MARGIN = { top: 2, right: 14, bottom: 40, left: 58 };
/** The scale is logarithmic, since one retransmission makes a round trip ten times as long. */
const LEVELS = [1, 10, 100, 1000];
const CEILING = 5000;
const FRAME = 200;

interface Scale {
  readonly now: number;
  x(time: number): number;
  y(rtt: number): number;
}

function scaleFor(now: number, { width, height }: DOMRect): Scale {
  const share = (rtt: number) => Math.log(Math.min(Math.max(rtt, 1), CEILING)) / Math.log(CEILING);
  return {
    now,
    x: (time) => MARGIN.left + Math.max(0, 1 - (now - time) / WINDOW) * (width - MARGIN.left - MARGIN.right),
    y: (rtt) => MARGIN.top + (1 - share(rtt)) * (height - MARGIN.top - MARGIN.bottom),
  };
}

function axes({ now, x, y }: Scale): Element[] {
  const levels = LEVELS.flatMap((rtt) => [
    svg('line', { class: 'grid', x1: MARGIN.left, x2: x(now), y1: y(rtt), y2: y(rtt) }),
    svg('text', { x: MARGIN.left - 8, y: y(rtt) + 4, 'text-anchor': 'end' }, `${rtt} ms`),
  ]);
  const ages = [WINDOW, (WINDOW * 2) / 3, WINDOW / 3, 0].map((age) =>
    svg('text', { x: x(now - age), y: y(0) + 34, 'text-anchor': 'middle' }, age ? `−${age / 1000} s` : 'now'),
  );
  return [...levels, ...ages];
}

function bands(periods: History['periods'], { now, x, y }: Scale): Element[] {
  return periods.flatMap(({ state, time }, index) => {
    const span = { x: x(time), width: x(periods[index + 1]?.time ?? now) - x(time) };
    return [
      svg('rect', { ...span, class: `shade ${state}`, y: y(CEILING), height: y(0) - y(CEILING) }),
      svg('rect', { ...span, class: `band ${state}`, y: y(0) + 8, height: 7 }),
    ];
  });
}

function trace({ beats, periods }: History, { x, y }: Scale): Element[] {
  const deaths = periods.filter(({ state }) => state === 'dead');
  const steps = beats.map(({ time, rtt }, index) => {
    const previous = beats[index - 1]?.time;
    // A line across an outage would suggest answers that never came.
    const isJoined =
      previous !== undefined && !deaths.some((death) => previous < death.time && death.time < time);
    return `${isJoined ? 'L' : 'M'}${x(time)},${y(rtt)}`;
  });
  return [
    svg('path', { class: 'trace', d: steps.join('') }),
    ...beats.map(({ time, rtt }) => svg('circle', { class: 'beat', cx: x(time), cy: y(rtt), r: 3 })),
  ];
}

export function showPlot(updates: Observable<Update>): void {
  const plot = byId<SVGSVGElement>('plot');
  interval(FRAME)
    .pipe(withLatestFrom(history(updates), (_, latest) => latest))
    .subscribe(({ beats: all, periods }) => {
      const now = performance.now();
      const beats = all.filter(({ time }) => now - time < WINDOW);
      const scale = scaleFor(now, plot.getBoundingClientRect());
      plot.replaceChildren(...bands(periods, scale), ...axes(scale), ...trace({ beats, periods }, scale));
      const last = beats.at(-1);
      byId('rtt').textContent = last ? `last ${Math.round(last.rtt)} ms` : '';
    });
}
