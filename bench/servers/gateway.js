// The echo server of the long runs. It also takes a PSK, and answers `report` with what it has seen.
import { readFileSync } from 'node:fs';
import { announce } from './control.js';
import { dtls, rxjs, udpListen } from './library.js';
import { psk } from './psk.js';
import { sleepOptions } from './sleep.js';

const { createCounters, dtlsServer, memorySessionStore } = dtls;
const { map, tap } = rxjs;

/** Where generator/flood.c sends from. */
const FLOOD_HOSTS = /^127\.1[2-9]\d\./;

const pem = readFileSync(process.argv[2], 'utf8');
const { options, storeEntries, countsFlood, keepsSessions, sleep } = JSON.parse(process.argv[3]);

const counters = createCounters();
const dead = [];
const sessions = [];
let floodDatagrams = 0;
let storeFaults = 0;

const report = () => ({ counters: counters.snapshot(), dead, floodDatagrams, storeFaults });

function stopHeartbeats() {
  for (const session of sessions) if (session.isOpen) session.idle = Infinity;
  return true;
}

function withFloodCount(link) {
  const count = ({ from }) => FLOOD_HOSTS.test(from.host) && floodDatagrams++;
  return { ...link, datagrams: link.datagrams.pipe(tap(count)) };
}

/** A plain subscription, since each operator on each session would weigh a quarter of what the session does. */
function echo(session) {
  if (keepsSessions) sessions.push(session);
  session.subscribe((event) => {
    if (event.type === 'message') session.send(event.data);
    else if (event.state === 'dead') dead.push(session.peer.address.host);
  });
}

udpListen({ host: '127.0.0.1', port: 0, receiveBuffer: 4 * 2 ** 20 })
  .pipe(
    tap((link) => announce(link.local.port, { report, stopHeartbeats })),
    map((link) => (countsFlood ? withFloodCount(link) : link)),
    dtlsServer({
      cert: pem,
      key: pem,
      psk,
      resumption: { store: memorySessionStore({ maxEntries: storeEntries }) },
      counters,
      // It takes anonymous clients on purpose, and needs no warning of that.
      diagnostics: ({ type }) => type === 'store_fault' && storeFaults++,
      ...(sleep && { sleep: await sleepOptions(sleep) }),
      ...options,
    }),
  )
  .subscribe(echo);
