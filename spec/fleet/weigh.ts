// Prints the bytes of heap that a fleet holds for each device. It has a process to itself, so that no other spec counts.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { EMPTY, Observable, Subject, VirtualTimeScheduler } from 'rxjs';
import { fleet } from '../../index.js';

const COUNT = 5000;

// Code that is compiled or dropped on the way would count too.
for (const flag of ['--expose-gc', '--no-opt', '--no-sparkplug', '--no-flush-bytecode']) {
  setFlagsFromString(flag);
}
const gc = runInNewContext('gc');
const reading = () => (gc(), gc(), process.memoryUsage().heapUsed);
/** A single reading is sometimes too high by about one page of the heap. What the fleet holds shows in every reading. */
const heap = () => Math.min(reading(), reading(), reading());

const [server, scheduler] = [new Subject(), new VirtualTimeScheduler()];
const devices = fleet(server, { scheduler, wake: () => EMPTY });
devices.subscribe();

function bareSession(name) {
  const session = new Observable((reader) => void (session.reader = reader));
  return Object.assign(session, {
    peer: { name, identity: { type: 'psk' } },
    isOpen: true,
    reader: undefined,
  });
}

function weighRound(prefix) {
  const sessions = Array.from({ length: COUNT }, (_, index) => bareSession(`${prefix}-${index}`));
  const before = heap();
  const weigh = () => Math.round((heap() - before) / sessions.length);

  for (const session of sessions) server.next(session);
  const connected = weigh();

  for (const session of sessions) {
    session.reader.next({ type: 'closed', reason: 'peer' });
    session.reader = undefined;
    devices.send(session.peer.name, 'report');
  }
  const awaited = weigh();

  scheduler.flush();
  for (const { peer } of sessions) {
    devices.get(peer.name).writable.subscribe().unsubscribe();
    devices.disconnect(peer.name);
  }
  return { connected, awaited, gone: weigh() };
}

// The first round also pays for compiled code.
weighRound('first');
console.log(JSON.stringify(weighRound('second')));
