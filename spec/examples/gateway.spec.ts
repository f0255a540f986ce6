import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { ourClient } from '../interop/support/ours.js';
import { scratchFile } from '../interop/support/scratch.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { npmScript } from './support/example.js';

async function counters(gateway) {
  gateway.write('counters\n');
  return JSON.parse((await gateway.prints(/^\{.*\}$/m))[0]);
}

describe('the gateway example', () => {
  afterEach(tearDown);

  it('commands a simulated device by name, sees one reboot, and exits on SIGINT', async () => {
    const gateway = npmScript('example:gateway');
    for (const name of ['boiler', 'door', 'pump']) await gateway.prints(`${name} says "reading 0"`);

    gateway.write(`pump ${'x'.repeat(20_000)}\nfan start\npump start now\n`);
    await gateway.prints(/pump dropped: A message of 20000 bytes is too large.*pump says "done: start now"/s);
    gateway.write('door reboot\n');
    await gateway.prints(/door disconnected\n.*door connected\n/s);
    expect(gateway.output.match(/^\w+(?= says "done)/gm)).to.deep.equal(['pump', 'door']);
    expect(await counters(gateway)).to.include({ sessions: 3, established: 4 });

    gateway.signal('SIGINT');
    expect(await gateway.exited()).to.equal(0);
    expect(gateway.output).to.include('fan dropped: The fleet has ended before the device was back.');
  });

  it('serves a key file alone, follows a device to its new session, and says goodbye', async () => {
    const psk = { identity: 'valve', key: randomBytes(16) };
    const gateway = npmScript('example:gateway', [scratchFile(`valve:${psk.key.toString('hex')}\n`)]);
    const [, port] = await gateway.prints(/udp:\/\/127\.0\.0\.1:(\d+)\./);
    const connect = () => ourClient({ host: LOOPBACK, port: Number(port) }, { psk });

    gateway.write('valve wait\n');
    const old = connect();
    await old.receives('wait');
    old.session.send('two\nlines');
    await gateway.prints('valve says "two\\nlines"');
    const fresh = connect();
    expect(await old.closed()).to.include({ reason: 'peer' });
    gateway.write('valve open\n');
    await fresh.receives('open');
    expect(await counters(gateway)).to.include({ sessions: 1, established: 2 });

    gateway.signal('SIGINT');
    expect(await fresh.closed()).to.include({ reason: 'peer' });
    expect(await gateway.exited()).to.equal(0);
  });

  it('reads its keys again, ends the sessions of those that are gone, and outlives a bad file', async () => {
    const [valve, fan, lamp] = ['valve', 'fan', 'lamp'].map((identity) => ({
      identity,
      key: randomBytes(16),
    }));
    const list = (...psks) =>
      psks.map(({ identity, key }) => `${identity}:${key.toString('hex')}\n`).join('');
    const path = scratchFile(list(valve, fan));
    const gateway = npmScript('example:gateway', [path]);
    const [, port] = await gateway.prints(/udp:\/\/127\.0\.0\.1:(\d+)\./);
    const connect = (psk) => ourClient({ host: LOOPBACK, port: Number(port) }, { psk });
    const [revoked, kept] = [connect(valve), connect(fan)];
    for (const name of ['valve', 'fan']) await gateway.prints(`${name} connected`);

    writeFileSync(path, list(fan, lamp));
    expect(await revoked.closed()).to.include({ reason: 'peer' });
    expect(await connect(valve).failed()).to.include({ alert: 'unknown_psk_identity' });

    writeFileSync(path, 'lamp');
    await gateway.prints(/The old keys stay.*Line 1/);
    gateway.write('fan spin\n');
    await kept.receives('spin');
    await connect(lamp).established();
  });
});
