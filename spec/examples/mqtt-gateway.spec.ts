import { expect } from 'chai';
import { connectAsync } from 'mqtt';
import { BehaviorSubject, filter, map, Subject } from 'rxjs';
import { deviceKey } from '../../examples/mqtt-gateway/keys.js';
import { reports } from '../../examples/mqtt-gateway/reports.js';
import { fleet } from '../../index.js';
import { FakeSession } from '../fleet/support.js';
import { describePeer } from '../interop/support/meeting.js';
import { ourClient } from '../interop/support/ours.js';
import { Program } from '../interop/support/program.js';
import { redis, startRedis } from '../interop/support/redis.js';
import { scratchFile } from '../interop/support/scratch.js';
import { script } from '../interop/support/script.js';
import { boundSocket, freePort, LOOPBACK } from '../interop/support/sockets.js';
import { onTeardown } from '../interop/support/teardown.js';
import { awaited } from '../interop/support/wait.js';

const MAIN = new URL('../../examples/mqtt-gateway/main.ts', import.meta.url);
const MOSQUITTO = '/usr/sbin/mosquitto';
const SECRET = 'a secret of thirty-two characters';

async function startGateway(...flags) {
  const program = script(MAIN, ['--metrics-port', 0, ...flags], { GATEWAY_SECRET: SECRET });
  if (!flags.includes('--broker')) program.lastSignal = 'SIGTERM';
  const [, broker, metrics, port] = await program.prints(/publishing to (\S+)\nmetrics at (\S+)\n.*:(\d+)\n/);
  return { program, broker, metrics, address: { host: LOOPBACK, port: Number(port) } };
}

function stop(program) {
  program.signal('SIGTERM');
  return program.exited();
}

async function startBroker() {
  const port = await freePort();
  const config = scratchFile(`listener ${port} ${LOOPBACK}\nallow_anonymous true\n`);
  await new Program(MOSQUITTO, ['-c', config]).prints(' running');
  return `mqtt://${LOOPBACK}:${port}`;
}

/** Collects what the broker delivers, as lines of `TOPIC PAYLOAD`. */
async function subscribe(url) {
  const client = await connectAsync(url, { reconnectPeriod: 0 });
  onTeardown(() => client.end(true));
  const log = new BehaviorSubject('');
  client.on('message', (topic, payload, { retain }) =>
    log.next(`${log.value}${topic} ${payload}${retain ? ' (retained)' : ''}\n`),
  );
  await client.subscribeAsync('devices/#');
  const sees = (pattern) =>
    awaited(
      log.pipe(
        map((text) => pattern.test(text)),
        filter(Boolean),
      ),
      () => `${pattern} in\n${log.value}`,
    );
  return { log, sees };
}

const scrape = async (url) => (await fetch(url)).text();

const needs = [`test -x ${MOSQUITTO}`, ...redis.needs];

describePeer({ name: 'mosquitto and Redis', needs }, 'the MQTT gateway', () => {
  it("publishes its fleet's readings and states to a broker of its own, and serves metrics", async () => {
    const { program, broker, metrics, address } = await startGateway(
      '--port',
      0,
      '--devices',
      3,
      '--idle',
      1000,
    );
    const { sees } = await subscribe(broker);
    (await boundSocket()).send('junk', address.port, LOOPBACK);
    await ourClient(address, {
      psk: { identity: 'a/#', key: deviceKey(SECRET, 'a/#') },
      protocol: '1.3',
    }).failed();

    await sees(/^devices\/sensor-3\/reading \{"celsius":[\d.]+\}$/m);
    await sees(/sensor-1\/state online.*sensor-1\/state silent.*sensor-1\/state offline/s);
    const latecomer = await subscribe(broker);
    const page = await scrape(metrics);
    await latecomer.sees(/sensor-1\/state offline \(retained\)/);
    await latecomer.sees(/sensor-2\/state online \(retained\)/);

    expect(page.split('\n')).to.include.members([
      '# TYPE dtls_sessions gauge',
      'dtls_sessions 2',
      'dtls_handshakes 0',
      '# TYPE dtls_established_total counter',
      'dtls_established_total 3',
      'dtls_imported_total 0',
      'dtls_drops_total{reason="malformed"} 1',
    ]);
    expect(page).to.match(/^dtls_failures_total\{code="unknown_psk_identity"\} [1-9]$/m);
    expect(page).to.match(/^dtls_retransmissions_total \d+$/m);

    expect(await stop(program)).to.equal(0);
    await sees(/sensor-2\/state offline/);
  });

  it('restarts through Redis with no handshake, and no device goes offline', async () => {
    const [broker, { url }, port] = await Promise.all([startBroker(), startRedis(), freePort()]);
    const flags = ['--port', port, '--devices', 0, '--broker', broker, '--redis', url, '--idle', 30_000];
    const [first, { log, sees }] = await Promise.all([startGateway(...flags), subscribe(broker)]);
    const device = ourClient(first.address, { psk: { identity: 'pump', key: deviceKey(SECRET, 'pump') } });
    const session = await device.established();
    session.send('before');
    await sees(/pump\/reading before/);

    expect(await stop(first.program)).to.equal(0);
    const second = await startGateway(...flags);
    await second.program.prints('pump is online');
    session.send('after');
    await sees(/pump\/reading after/);
    expect(log.value).not.to.include('offline');
    expect((await scrape(second.metrics)).split('\n')).to.include.members([
      'dtls_imported_total 1',
      'dtls_established_total 0',
    ]);
  });
});

describe("the MQTT gateway's reports", () => {
  function start() {
    const [server, states] = [new Subject(), []];
    fleet(server)
      .pipe(reports())
      .subscribe(({ type, state }) => states.push(state ?? type));
    const connect = (session = new FakeSession('pump')) => (server.next(session), session);
    return { connect, states };
  }

  it('ignore the death of a session that its device has left for another', () => {
    const { connect, states } = start();
    const [old, fresh] = [connect(), connect()];
    old.end('dead');
    expect(new Set(states)).to.deep.equal(new Set(['online']));
    fresh.end('dead');
    expect(states.at(-1)).to.equal('offline');
  });

  it('give each change of state once, and take a reading for a sign of life', () => {
    const { connect, states } = start();
    const pump = connect();
    for (const attempt of [1, 2]) pump.next({ type: 'liveness', state: 'silent', attempt });
    for (const reading of ['1', '2']) pump.says(reading);
    expect(states).to.deep.equal(['online', 'silent', 'online', 'reading', 'reading']);
  });
});
