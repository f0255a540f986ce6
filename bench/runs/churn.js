// Full handshakes, each closed at once. A hang ends the generator, and so the run.
import { count, megabytes } from '../report.js';
import { withRig } from '../rig.js';
import { heapTarget } from './heap.js';

/** The default of `memorySessionStore`. */
const STORE_ENTRIES = 10_000;

async function connectAndClose(generators, total) {
  let done = 0;
  await Promise.all(
    generators.map(async (generator) => {
      while (done < total) {
        const completed = await generator.ask(200);
        done += completed;
      }
    }),
  );
  return done;
}

export function churn({ workspace, quick, scale = quick ? 1000 : 200_000 }) {
  // The resumption store grows until it is full, so the warm-up fills it twice over.
  const storeEntries = Math.min(STORE_ENTRIES, Math.ceil(scale / 2));

  return withRig(workspace, async ({ startGateway }) => {
    const { server, load } = await startGateway({ storeEntries });
    // Two, so that handshakes overlap.
    const generators = [load('handshake', 'dtls', 'full'), load('handshake', 'dtls', 'full')];
    await connectAndClose(generators, 2 * storeEntries);
    const before = await server.ask('collect');
    const start = performance.now();
    const done = await connectAndClose(generators, scale);
    const seconds = (performance.now() - start) / 1000;
    const after = await server.ask('collect');
    const { sessions, handshakes } = (await server.ask('report')).counters;

    return {
      heading: [`Churn of ${count(scale)}`, 'Figure'],
      rows: [
        ['Connects and closes a second', count(done / seconds)],
        ['RSS, MB', `${megabytes(before.rss)} to ${megabytes(after.rss)}`],
      ],
      targets: [
        {
          target: `Churn: ${count(scale)} connects and closes, with no hang`,
          figure: `${count(done)} done, ${count(sessions + handshakes)} left open`,
          holds: sessions + handshakes === 0,
        },
        heapTarget('Churn', before, after),
      ],
    };
  });
}
