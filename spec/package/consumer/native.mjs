// Prints how each feature that needs koffi fares.
import { firstValueFrom, map, Observable } from 'rxjs';
import { sctpListen } from 'rxjs-dtls/sctp';
import { udpListen } from 'rxjs-dtls/udp';

const LOOPBACK = { host: '127.0.0.1', port: 0 };

// A listener emits no link until a peer comes.
const sctpBound = new Observable((subscriber) =>
  sctpListen({ ...LOOPBACK, onListening: (address) => subscriber.next(address) }).subscribe(subscriber),
);

const outcomeOf = (feature) =>
  firstValueFrom(feature).then(
    () => 'works',
    ({ name, code, message }) => `${name} ${code}: ${message}`,
  );

console.log(
  JSON.stringify({
    unfragmented: await outcomeOf(udpListen(LOOPBACK).pipe(map((link) => link.unfragmented()))),
    batch: await outcomeOf(udpListen({ ...LOOPBACK, batch: true })),
    sctp: await outcomeOf(sctpBound),
  }),
);
