import { BehaviorSubject, Observable, switchMap } from 'rxjs';

export const outside = (port) => ({ host: '203.0.113.1', port });

/** A client's transport behind a NAT whose outside port can change. What goes to an old port is lost. */
export function behindNat(world, firstPort = 40_000) {
  const ports = new BehaviorSubject(firstPort);
  const transport = new Observable((subscriber) => {
    let current;
    const datagrams = new Observable((inner) => subscriber.add(mappings.subscribe(inner)));
    const mappings = ports.pipe(
      switchMap((port) => world.link.clientAt(outside(port))),
      switchMap((link) => (current = link).datagrams),
    );
    subscriber.next({
      datagrams,
      send: (data, to) => current.send(data, to),
      local: { host: '10.0.0.2', port: 5000 },
      remote: { host: '192.0.2.1', port: 5684 },
      traits: { reliable: false, framing: 'messages' },
    });
  });
  return { transport, rebind: (port) => ports.next(port) };
}
