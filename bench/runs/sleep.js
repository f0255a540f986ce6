// Many sessions that fall asleep, first in Redis and then in a folder, and some that wake again.
import { setTimeout as pause } from 'node:timers/promises';
import { median, percentile } from '../measure.js';
import { count, megabytes, seconds } from '../report.js';
import { withRig } from '../rig.js';
import { folderPlace, redisPlace } from '../sleep-places.js';
import { heapTarget } from './heap.js';

const FULL = { sessions: 1_000_000, wakes: 5000 };
const QUICK = { sessions: 1000, wakes: 50 };
const PLACES = [
  { name: 'Redis', open: redisPlace, share: 1 },
  { name: 'a folder', open: folderPlace, share: 0.1 },
];

/** The gateway's memory is read after each of some equal parts of the fleet. The first must warm its code up. */
const MOST_PARTS = 10;
const LEAST_PART = 10_000;
/** The least that the option allows, in milliseconds. */
const AFTER = 1000;
/** Devices connect in steps, and only while few are awake. Otherwise a slow store would be measured as memory. */
const STEP = 1000;
const MOST_AWAKE = 5000;
/** A session's own, and that of its name. */
const KEYS_EACH = 2;
const POLL_INTERVAL = 20;
const PATIENCE = 60_000;

async function untilAwake(server, most) {
  for (const start = performance.now(); ; await pause(POLL_INTERVAL)) {
    const { counters, storeFaults } = await server.ask('report');
    if (storeFaults > 0) throw new Error(`The store has failed ${count(storeFaults)} times.`);
    if (counters.sessions <= most) return;
    if (performance.now() - start > PATIENCE) throw new Error('Sessions do not fall asleep.');
  }
}

/** Gives the gateway's memory after each part, and the milliseconds that all took. */
async function putToSleep(server, fleet, { sessions }) {
  const parts = Math.max(2, Math.min(MOST_PARTS, Math.floor(sessions / LEAST_PART)));
  const memories = [];
  let elapsed = 0;
  for (let part = 1, size = 0; part <= parts; part++) {
    const [start, end] = [performance.now(), Math.round((part * sessions) / parts)];
    while (size < end) {
      await untilAwake(server, MOST_AWAKE - STEP);
      size = Math.min(size + STEP, end);
      await fleet.ask(`grow ${size}`);
    }
    await untilAwake(server, 0);
    elapsed += performance.now() - start;
    const memory = await server.ask('collect');
    memories.push(memory);
    console.error(
      `  ${count(size)} asleep after ${seconds(elapsed)} s, with ${megabytes(memory.heap)} MB of heap.`,
    );
  }
  return { memories, elapsed };
}

/** A session counts as closed before its write has landed. */
async function whenStored(place, sessions) {
  for (const start = performance.now(); ; await pause(POLL_INTERVAL)) {
    const stored = await place.measure();
    if (stored.keys >= KEYS_EACH * sessions || performance.now() - start > PATIENCE) return stored;
  }
}

async function measure(startGateway, place, plan) {
  // Its store would fill up during the run, and pass for a leak.
  const options = { resumption: false };
  const { server, load } = await startGateway({ options, sleep: { after: AFTER, ...place.address } });
  const fleet = load('fleet', 'psk');
  const { memories, elapsed } = await putToSleep(server, fleet, plan);
  const cpu = await server.ask('cpu');
  const stored = await whenStored(place, plan.sessions);
  const trips = await fleet.ask(`time ${Math.min(plan.wakes, plan.sessions)}`, PATIENCE);
  const { counters } = await server.ask('report');
  return { ...plan, ...stored, memories, elapsed, cpu, trips, counters };
}

const describeTrips = (times) => `${median(times).toFixed(2)} and ${percentile(times, 0.99).toFixed(2)}`;

function describe({ sessions, bytes, memories, elapsed, cpu, trips }) {
  const range = (field) => `${megabytes(memories[0][field])} to ${megabytes(memories.at(-1)[field])}`;
  return {
    Sessions: count(sessions),
    'Connected and put to sleep, a second': count((1000 * sessions) / elapsed),
    "Gateway's CPU for each, µs": count(cpu / sessions),
    'Heap from the first part to the last, MB': range('heap'),
    'RSS from the first part to the last, MB': range('rss'),
    'Peak RSS, MB': megabytes(memories.at(-1).peakRss),
    'Bytes in the store for each session': count(bytes / sessions),
    'Echo that wakes, median and 99th percentile, ms': describeTrips(trips.map(([first]) => first)),
    'Echo when awake, median and 99th percentile, ms': describeTrips(trips.map(([, second]) => second)),
  };
}

const judge = ({ name, sessions, keys, memories, trips, counters }) => [
  {
    target: `Sleep in ${name}: all ${count(sessions)} sessions are stored, each with its name`,
    figure: `${count(keys)} keys`,
    holds: keys === KEYS_EACH * sessions,
  },
  heapTarget(`Sleep in ${name}`, memories[0], memories.at(-1)),
  {
    target: `Sleep in ${name}: ${count(trips.length)} sessions wake with no handshake`,
    figure: `${count(counters.imported)} woken`,
    holds: counters.imported === trips.length && counters.established === sessions,
  },
];

export async function sleep({ workspace, quick, scale }) {
  const plan = quick ? QUICK : FULL;
  const results = [];
  for (const { name, open, share } of PLACES) {
    const sessions = Math.ceil(share * (scale ?? plan.sessions));
    const place = await open(workspace);
    try {
      const run = ({ startGateway }) => measure(startGateway, place, { ...plan, name, sessions });
      results.push(await withRig(workspace, run));
    } finally {
      place.close();
    }
  }
  const columns = results.map(describe);
  return {
    heading: ['Sleep', ...results.map(({ name }) => `In ${name}`)],
    rows: Object.keys(columns[0]).map((label) => [label, ...columns.map((column) => column[label])]),
    targets: results.flatMap(judge),
  };
}
