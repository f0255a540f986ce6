// The counters' snapshot, as Prometheus metrics.
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { Counter, Gauge, Registry } from 'prom-client';
import type { Address, Counters, CountersSnapshot } from 'rxjs-dtls';

/** A fresh registry for each scrape, since a Counter cannot be set to a total. */
function registryOf(snapshot: CountersSnapshot): Registry {
  const registry = new Registry();
  const about = (name: string, help: string) => ({ name: `dtls_${name}`, help, registers: [registry] });

  new Gauge(about('sessions', 'Sessions open now')).set(snapshot.sessions);
  new Gauge(about('handshakes', 'Handshakes under way now')).set(snapshot.handshakes);
  new Counter(about('established_total', 'Handshakes that succeeded')).inc(snapshot.established);
  new Counter(about('imported_total', 'Sessions taken over from another server')).inc(snapshot.imported);
  new Counter(about('retransmissions_total', 'Flights sent again')).inc(snapshot.retransmissions);

  const failures = new Counter({
    ...about('failures_total', 'Handshakes that failed'),
    labelNames: ['code'],
  });
  for (const [code, count] of Object.entries(snapshot.failures)) failures.inc({ code }, count);

  const drops = new Counter({ ...about('drops_total', 'Input that was discarded'), labelNames: ['reason'] });
  for (const [reason, count] of Object.entries(snapshot.drops)) drops.inc({ reason }, count);

  return registry;
}

export async function serveMetrics(counters: Counters, { host, port }: Address): Promise<Server> {
  const server = createServer(async (request, response) => {
    if (request.url !== '/metrics') return void response.writeHead(404).end();
    const registry = registryOf(counters.snapshot());
    response.writeHead(200, { 'content-type': registry.contentType }).end(await registry.metrics());
  });
  await once(server.listen(port, host), 'listening');
  return server;
}
