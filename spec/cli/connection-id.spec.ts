import { expect } from 'chai';
import { boundSocket, LOOPBACK } from '../interop/support/sockets.js';
import { tearDown } from '../interop/support/teardown.js';
import { jsonLines, listen, PSK, run, start, useCommand } from './support.js';

/** Sends a line through a NAT, and another once the NAT has changed its outer port. */
async function roam(flags: string[]) {
  const server = await listen([...PSK, '--echo', '--cid', ...flags]);
  const [inner, ...outers] = await Promise.all([boundSocket(), boundSocket(), boundSocket()]);
  let outer, sender;
  inner.on('message', (data, from) => {
    sender = from;
    outer.send(data, server.port, LOOPBACK);
  });
  const client = start(['connect', `${LOOPBACK}:${inner.address().port}`, ...PSK, '--cid', ...flags]);
  for (const socket of outers) {
    outer?.removeAllListeners('message');
    outer = socket.on('message', (data) => inner.send(data, sender.port, LOOPBACK));
    const line = `from ${socket.address().port}`;
    client.child.stdin.write(`${line}\n`);
    await client.waitFor('stdout', new RegExp(line));
  }
  const [from, to] = outers.map((socket) => `${LOOPBACK}:${socket.address().port}`);
  return { server, client, from, to };
}

describe('--cid', () => {
  useCommand();
  afterEach(tearDown);

  it('lets listen follow a client to another port, and both name the ID', async () => {
    const { server, client, from, to } = await roam([]);
    const [, id] = await client.waitFor('stderr', /Connection ID ([\da-f]{16})\n/);
    await server.waitFor('stderr', /moved/);
    expect((await server.stop()).stderr).to.include(`Connection ID ${id}\n${from} moved to ${to}\n`);
  });

  it('gives the IDs in hex, and the move, as JSON', async () => {
    const { server, client, from, to } = await roam(['--json']);
    await server.waitFor('stdout', /migrated/);
    const events = jsonLines((await server.stop()).stdout);
    const [{ negotiated }] = jsonLines((await client.stop()).stdout);
    const id = negotiated.connectionId.theirs;
    expect(id).to.match(/^[\da-f]{16}$/);
    expect(events[1].negotiated.connectionId).to.deep.equal({
      ours: id,
      theirs: '',
      returnRoutabilityCheck: true,
    });
    expect(events).to.deep.include({ type: 'migrated', peer: to, from, to });
  });

  it('is not used unless the client asks too', async () => {
    const { url } = await listen([...PSK, '--cid']);
    const [session] = jsonLines((await run(['ping', url, ...PSK, '-c', '1', '--json'])).stdout);
    expect(session.negotiated).not.to.have.property('connectionId');
  });
});
