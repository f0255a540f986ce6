// Heartbeat round trips over time, above a band that shows the state.
import { interval, type Observable, withLatestFrom } from 'rxjs';
import type { Update } from './connection.js';
import { byId, svg } from './dom.js';
import { type History, history, WINDOW } from './history.js';

const MARGIN = { top: 12, right: 14, bottom: 40, left: 58 };
const CEILINGS = [10, 20, 50, 100, 200, 600, 1000, 2000, 5000];
const FRAME = 100;

interface Scale {
  readonly now: number;
  readonly ceiling: number;
  x(time: number): number;
  y(rtt: number): number;
}

function scaleFor(beats: History['beats'], now: number, { width, height }: DOMRect): Scale {
  const highest = Math.max(0, ...beats.map(({ rtt }) => rtt));
  const ceiling = CEILINGS.find((value) => value > highest) ?? highest;
  return {
    now,
    ceiling,
    x: (time) => MARGIN.left + Math.max(0, 1 - (now - time) / WINDOW) * (width - MARGIN.left - MARGIN.right),
    y: (rtt) => MARGIN.top + (1 - rtt / ceiling) * (height - MARGIN.top - MARGIN.bottom),
  };
}

function axes({ now, ceiling, x, y }: Scale): Element[] {
  const levels = [0, ceiling / 2, ceiling].flatMap((rtt) => [
    svg('line', { class: 'grid', x1: MARGIN.left, x2: x(now), y1: y(rtt), y2: y(rtt) }),
    svg('text', { x: MARGIN.left - 8, y: y(rtt) + 4, 'text-anchor': 'end' }, `${rtt} ms`),
  ]);
  const ages = [WINDOW, (WINDOW * 2) / 3, WINDOW / 3, 0].map((age) =>
    svg('text', { x: x(now - age), y: y(0) + 34, 'text-anchor': 'middle' }, age ? `−${age / 1000} s` : 'now'),
  );
  return [...levels, ...ages];
}

function bands(periods: History['periods'], { now, ceiling, x, y }: Scale): Element[] {
  return periods.flatMap(({ state, time }, index) => {
    const span = { x: x(time), width: x(periods[index + 1]?.time ?? now) - x(time) };
    return [
      svg('rect', { ...span, class: `shade ${state}`, y: y(ceiling), height: y(0) - y(ceiling) }),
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
      const scale = scaleFor(beats, now, plot.getBoundingClientRect());
      plot.replaceChildren(...bands(periods, scale), ...axes(scale), ...trace({ beats, periods }, scale));
      const last = beats.at(-1);
      byId('rtt').textContent = last ? `last ${Math.round(last.rtt)} ms` : '';
    });
}
