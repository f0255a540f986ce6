import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { closeReason, expectFailure, jsonLines, PSK, psk, run, serve, start, useCommand } from './support.js';

/** Pings a server that goes deaf as soon as it has a session. */
async function pingDeaf(flags: string[]) {
  const server = await serve();
  const client = start(['ping', server.url, ...PSK, ...flags]);
  await server.session;
  server.path.isCut = true;
  return { server, client };
}

describe('rxjs-dtls ping', () => {
  useCommand();

  // These two take 9 s to give up, so they run beside the other tests.
  let neverAnswered, answeredOnce;
  before(async () => {
    // In 1.3 the ACK of Finished comes after the first heartbeat has left, and is a sign of life.
    neverAnswered = (await pingDeaf(['-c', '100', '--protocol', '1.2'])).client;
    const server = await serve();
    answeredOnce = start(['ping', server.url, ...PSK, '-c', '100']);
    await answeredOnce.waitFor('stdout', /seq=1 time=/);
    server.path.isCut = true;
  });

  it('prints a line for each heartbeat, -i apart, and a summary', async () => {
    const server = await serve();
    const exited = run(['ping', server.url, ...PSK, '-c', '3', '-i', '0.2']);
    const session = await server.session;
    const started = performance.now();
    expect(await closeReason(session)).to.equal('peer');
    expect(performance.now() - started).to.be.within(350, 1900);
    const { code, stdout } = await exited;
    expect(code).to.equal(0);
    expect(stdout.replace(/\b\d+\.\d{3}\b/g, 'T').split('\n')).to.deep.equal([
      ...[1, 2, 3].map((seq) => `reply from ${server.url}: seq=${seq} time=T ms`),
      '',
      `--- ${server.url} heartbeat statistics ---`,
      '3 sent, 3 answered, 0% loss, 0 retransmitted',
      'rtt min/avg/max/mdev = T/T/T/T ms',
      '',
    ]);
  });

  it('gives JSON, with times finer than a millisecond', async () => {
    const { url } = await serve();
    const events = jsonLines((await run(['ping', url, ...PSK, '-c', '2', '-i', '0.01', '--json'])).stdout);
    expect(events.map(({ type }) => type)).to.deep.equal([
      'session',
      'liveness',
      'liveness',
      'closed',
      'summary',
    ]);
    const times = [events[1].rtt, events[2].rtt];
    expect(times.every(Number.isInteger)).to.equal(false);
    expect(events[4])
      .to.include({ sent: 2, answered: 2 })
      .and.nested.include({ 'rtt.max': Math.max(...times) });
  });

  it('prints only the summary with --quiet', async () => {
    const { url } = await serve();
    const { stdout, stderr } = await run(['ping', url, ...PSK, '-c', '1', '--quiet']);
    expect(stderr + stdout).to.match(/^\n--- .*\n1 sent, 1 answered.*\nrtt .*\n$/);
  });

  it('prints the summary on Ctrl-C, without waiting for the next heartbeat', async () => {
    const server = await serve();
    const client = start(['ping', server.url, ...PSK, '-i', '600']);
    await client.waitFor('stdout', /seq=1/);
    const { code, stdout } = await client.stop();
    expect(code).to.equal(0);
    expect(stdout).to.include('1 sent, 1 answered');
    expect(await closeReason(await server.session)).to.equal('peer');
  });

  it('exits 1 on Ctrl-C before any answer', async () => {
    const { server, client } = await pingDeaf([]);
    await firstValueFrom(server.path.lost);
    const { code, stdout, stderr } = await client.stop();
    expect(code).to.equal(1);
    expect(stdout).to.include('1 sent, 0 answered, 100% loss').and.not.include('rtt');
    expect(stderr).to.match(/rxjs-dtls: No heartbeat was answered\.\n$/);
  });

  it('exits 1 if the peer offers no heartbeat', async () => {
    const { url } = await serve({ psk, heartbeat: false });
    expectFailure(await run(['ping', url, ...PSK]), 1, /offers no heartbeat/);
  });

  it('gives up with -c, and exits 1, if the peer never answers', async () => {
    const { code, stdout, stderr } = await neverAnswered.exited;
    expect(code).to.equal(1);
    expect(stdout).to.match(/^no reply from \S+ seq=1 retransmission=1\n/);
    expect(stdout).to.include('1 sent, 0 answered, 100% loss, 4 retransmitted');
    expect(stderr).to.match(/rxjs-dtls: The peer answered no heartbeat for .*\n$/);
  });

  it('gives up with -c, and exits 0, if the peer stops answering', async () => {
    const { code, stdout, stderr } = await answeredOnce.exited;
    expect(code).to.equal(0);
    expect(stdout).to.include('2 sent, 1 answered, 50% loss');
    expect(stderr).to.include('The peer answered no heartbeat for');
  });
});
