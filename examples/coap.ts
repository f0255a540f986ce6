// The coap package over DTLS on loopback UDP: a request, and then an observation.
// Run it with: npm run example:coap
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage } from 'coap';
import { interval, ReplaySubject, switchMap } from 'rxjs';
import { type Address, dtlsClient, dtlsServer, sessionFrom } from 'rxjs-dtls';
import { coapAgent, serveCoap } from 'rxjs-dtls/coap';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';

const psk = { identity: 'sensor-7', key: randomBytes(16) };

const bound = new ReplaySubject<Address>(1);
const gateway = udpListen({ host: '127.0.0.1', port: 0, onListening: (address) => bound.next(address) })
  .pipe(dtlsServer({ psk }))
  .subscribe((session) => {
    // Each session has a server of its own, so the handler knows who is asking.
    const server = createServer((request, response) => {
      if (request.headers.Observe === 0) {
        const ticking = interval(50).subscribe((tick) => response.write(`tick ${tick}`));
        response.on('finish', () => ticking.unsubscribe());
      } else response.end(`hello, ${session.peer.name}`);
    });
    serveCoap(session, server);
  });

async function visit(agent: Agent): Promise<void> {
  const [greeting] = (await once(agent.request({ pathname: '/hello' }).end(), 'response')) as [
    IncomingMessage,
  ];
  console.log(`${greeting.code} ${greeting.payload}`);

  const observing = agent.request({ pathname: '/clock', observe: true }).end();
  const [ticks] = (await once(observing, 'response')) as [IncomingMessage];
  let count = 0;
  for await (const tick of ticks) {
    console.log(String(tick));
    if (++count === 3) break;
  }
}

const session = await sessionFrom(bound.pipe(switchMap(udpConnect), dtlsClient({ psk })));
await visit(coapAgent(session, Agent));
session.close();
gateway.unsubscribe();
