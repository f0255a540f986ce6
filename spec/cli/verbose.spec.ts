import { expect } from 'chai';
import { Subject } from 'rxjs';
import { ContentType } from 'rxjs-dtls';
import { trace } from '../../cli/wire/trace.js';
import { encodeFragment } from '../../lib/messages/message.js';
import { LEAVES, presenting } from '../interop/support/credentials.js';
import { gnutls } from '../interop/support/gnutls.js';
import { openssl } from '../interop/support/openssl.js';
import { relayTo } from '../interop/support/relay.js';
import { LOOPBACK } from '../interop/support/sockets.js';
import { describeWith } from './peers.js';
import { jsonLines, listen, pingOnce, PSK, psk, start } from './support.js';

describeWith(gnutls, 'the command with --verbose', () => {
  it('shows flights with sizes and times, a retransmission, a heartbeat and the close', async () => {
    const { port } = await gnutls.serve(LOOPBACK, { psk }, ['--heartbeat']);
    let count = 0;
    const relay = await relayTo({ host: LOOPBACK, port }, { drop: () => ++count === 1 });
    const { code, stderr } = await pingOnce(`coaps://${LOOPBACK}:${relay.address.port}`, ...PSK, '--verbose');
    const lines = [...stderr.matchAll(/^\S+ (\d+\.\d{3}) s (.*)$/gm)];
    expect(code).to.equal(0);
    expect(lines.map(([, , line]) => line.replace(/\d+ bytes/, 'N bytes'))).to.include.ordered.members([
      'sent flight 1: client_hello, N bytes',
      'sent flight 1: client_hello, N bytes, retransmission 1',
      'received flight 2: hello_verify_request, N bytes',
      'sent flight 3: client_hello, N bytes',
      'received flight 4: server_hello, N bytes',
    ]);
    expect(Number(lines[1][1])).to.be.at.least(0.9);
    expect(stderr).to.include('sent flight 5: finished, 12 bytes, epoch 1\n');
    expect(stderr).to.match(/sent: heartbeat_request[^]*received: heartbeat_response[^]*sent: close_notify/);
  });
});

describeWith(openssl, 'the command with --verbose and --json', () => {
  it("traces a listener's side", async () => {
    const server = await listen([...PSK, '--verbose', '--json', '--hex']);
    openssl.dial({ host: LOOPBACK, port: server.port }, { psk }, []).write('hi\n');
    await server.waitFor('stdout', /"hex":"68690a"/);
    const traced = jsonLines((await server.stop()).stdout).filter(({ type }) => type === 'trace');
    expect(traced[0]).to.include({
      direction: 'received',
      name: 'client_hello',
      flight: 1,
      time: 0,
      epoch: 0,
    });
    expect(traced.findLast(({ flight }) => flight)).to.include({
      direction: 'sent',
      name: 'finished',
      size: 12,
    });
  });

  it('names the encrypted messages of TLS 1.3', async () => {
    const { port } = await openssl.serve(LOOPBACK, { ...presenting(LEAVES.p256), version: '1.3' }, []);
    const client = start(['connect', `tcp://${LOOPBACK}:${port}`, '--insecure', '--verbose', '--json']);
    await client.waitFor('stdout', /"session"/);
    const lines = jsonLines((await client.stop()).stdout).filter(({ flight }) => flight <= 3);
    expect(lines.map(({ direction, name }) => `${direction} ${name}`)).to.eql([
      'sent client_hello',
      ...['server_hello', 'encrypted_extensions', 'certificate', 'certificate_verify', 'finished'].map(
        (name) => `received ${name}`,
      ),
      'sent finished',
    ]);
  });
});

describe('the trace of --verbose', () => {
  function traceOf(records) {
    const shown = [];
    let now = 0;
    const input = new Subject();
    input.pipe(trace('DTLS', (one) => shown.push(one), { now: () => (now += 10) }).inbound).subscribe();
    for (const { port = 1, type = ContentType.handshake, payload } of records) {
      input.next({ type, payload: Uint8Array.from(payload), epoch: 0, address: { host: LOOPBACK, port } });
    }
    return shown;
  }

  const hello = (random: number, port = 1) => ({
    port,
    payload: encodeFragment({ type: 1, length: 40, sequence: 0, offset: 0, bytes: Buffer.alloc(40, random) }),
  });

  it('tells a repeated hello from a new handshake, and one peer from another', () => {
    const shown = traceOf([hello(1), hello(1, 2), hello(1), hello(1), hello(2)]);
    expect(shown.map(({ time, retransmission = 0 }) => [time, retransmission])).to.eql([
      [0, 0],
      [0, 0],
      [20, 1],
      [30, 2],
      [0, 0],
    ]);
  });

  it('forgets the peer that has been quiet for longest, beyond a thousand', () => {
    const others = Array.from({ length: 1000 }, (_, index) => hello(1, index + 2));
    expect(traceOf([hello(1), ...others, hello(1)]).at(-1)).to.not.have.property('retransmission');
  });

  it('gives the place of each fragment that a record holds', () => {
    const part = (offset, bytes) => encodeFragment({ type: 11, length: 3, sequence: 1, offset, bytes });
    const shown = traceOf([{ payload: [...part(0, Buffer.of(7)), ...part(1, Buffer.of(7, 7))] }]);
    expect(shown.map(({ name, size, fragment }) => [name, size, fragment])).to.eql([
      ['certificate', 1, { offset: 0, of: 3 }],
      ['certificate', 2, { offset: 1, of: 3 }],
    ]);
  });

  it('passes over a record that is cut short, and names a fatal alert by its number', () => {
    const records = [
      { payload: hello(1).payload.slice(0, 20) },
      { type: ContentType.alert, payload: [2, 40] },
    ];
    expect(traceOf(records).map(({ name }) => name)).to.eql(['fatal_alert_40']);
  });
});
