import { once } from 'node:events';
import { expect } from 'chai';
import {
  connectAndClose,
  GET,
  namesOf,
  NO_HINT,
  optionsFor,
  original,
  ours,
  PSK,
  throws,
  trace,
} from '../adapters/node-dtls-client/support.js';
import { libcoap } from './support/libcoap.js';
import { describePeer } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { carries, relayTo } from './support/relay.js';
import { freePort, LOOPBACK } from './support/sockets.js';

const COAP = libcoap('openssl');

const SUITES = {
  TLS_PSK_WITH_AES_128_GCM_SHA256: 'PSK-AES128-GCM-SHA256',
  TLS_PSK_WITH_AES_256_GCM_SHA384: 'PSK-AES256-GCM-SHA384',
  TLS_PSK_WITH_AES_128_CCM: 'PSK-AES128-CCM',
  TLS_PSK_WITH_AES_128_CCM_8: 'PSK-AES128-CCM8',
  TLS_PSK_WITH_AES_256_CCM_8: 'PSK-AES256-CCM8',
  TLS_PSK_WITH_AES_128_CBC_SHA256: 'PSK-AES128-CBC-SHA256',
};

/** Runs `program(socket, note, server, relay)` on both packages, expects the same trace of each, and gives that. */
async function onBoth(peer, { flags = [], psk = PSK, host = LOOPBACK, path, options } = {}, program) {
  async function run(dtls) {
    const server = await peer.serve(host, { psk }, flags);
    const relay = await relayTo({ host, port: server.port }, path);
    const given = optionsFor(relay.address, options);
    return trace(dtls, given, (socket, note) => program?.(socket, note, server.program, relay));
  }
  const [expected, actual] = [await run(original), await run(ours)];
  expect(actual).to.deep.equal(expected);
  return actual;
}

/** Passes a line each way, and closes. */
async function talk(socket, note, server, relay) {
  await once(socket, 'connected');
  socket.send(Buffer.from('question\n'), note('sent'));
  await server.prints('question\n');
  server.write('answer\n');
  await once(socket, 'message');
  socket.close(note('close callback'));
  note('close returned')();
  await relay.sees(carries('client', 'alert'));
}

function get(socket, note) {
  socket.on('connected', () => socket.send(GET, note('sent')));
  socket.on('message', () => socket.close(note('close callback')));
}

describePeer(openssl, 'programs for node-dtls-client, on that package and on the drop-in', () => {
  it('see the same events and callbacks, with the same arguments', async () => {
    const rinfo = { address: LOOPBACK, family: 'IPv4', port: 'server', size: 44 };
    expect(await onBoth(openssl, {}, talk)).to.deep.equal([
      ['connected'],
      ['sent', null, 46],
      ['message', 'Buffer answer\n', rinfo],
      ['message callback', 'Buffer answer\n', rinfo],
      ['close returned'],
      ['close'],
      ['close callback'],
    ]);
  });

  for (const [name, opensslName] of Object.entries(SUITES)) {
    it(`talk with ${name}`, async () => {
      // The original has no Encrypt-then-MAC, with which records have other sizes.
      const flags = ['-cipher', opensslName, '-no_etm'];
      const log = await onBoth(openssl, { flags, options: { ciphers: [name] } }, talk);
      expect(namesOf(log)).to.include('message');
    });
  }

  it('talk over IPv6', async () => {
    const options = { type: 'udp6', address: '0:0:0:0:0:0:0:1' };
    const log = await onBoth(openssl, { host: '::1', options }, talk);
    expect(log[2][2]).to.include({ address: '::1', family: 'IPv6' });
  });

  it('take each character of a key as one byte', async () => {
    const psk = { identity: 'hue', key: Buffer.from('00807fffe9c3a901', 'hex') };
    const options = { psk: { hue: psk.key.toString('latin1'), unused: 'another key' } };
    expect(namesOf(await onBoth(openssl, { psk, options }, talk))).to.include('message');
  });

  it('stream as for a Hue bridge, with an option that neither knows, until a signal is aborted', async () => {
    const logs = [];
    for (const dtls of [original, ours]) {
      const { program, port } = await openssl.serve(LOOPBACK, { psk: PSK }, [
        '-cipher',
        'PSK-AES128-GCM-SHA256',
      ]);
      const stop = new AbortController();
      const more = { ciphers: undefined, cipherSuites: ['any'], signal: stop.signal, address: 'localhost' };
      const log = await trace(dtls, optionsFor({ port }, more), async (socket, note) => {
        await once(socket, 'connected');
        for (const frame of [1, 2, 3]) socket.send(Buffer.from(`frame ${frame};`));
        await program.prints('frame 1;frame 2;frame 3;');
        stop.abort();
        note('aborted')();
      });
      logs.push(namesOf(log));
    }
    expect(logs).to.deep.equal(Array(2).fill(['connected', 'aborted', 'close']));
  });

  it('can send only between connected and close', async () => {
    const log = await onBoth(openssl, {}, (socket, note) => {
      const trySending = () => note('send throws')(throws(() => socket.send(Buffer.from('.'))));
      trySending();
      socket.on('connected', () => {
        trySending();
        socket.close();
        trySending();
      });
      socket.on('close', trySending);
    });
    const outcomes = log.filter(([name]) => name === 'send throws').map(([, threw]) => threw);
    expect(outcomes).to.deep.equal([true, false, false, true]);
  });

  it('get the alert of a server that has none of their suites, and no close after it', async () => {
    const log = await onBoth(openssl, { flags: ['-cipher', 'PSK-AES128-CCM8'] });
    expect(log).to.deep.equal([['error', 'Error: received fatal alert: handshake_failure']]);
  });

  it('get the same error for a wrong key', async () => {
    const options = { psk: { [PSK.identity]: 'not the same key' }, timeout: 300 };
    expect(await onBoth(openssl, { options })).to.deep.equal([
      ['error', 'Error: The DTLS handshake timed out'],
    ]);
  });

  it('close in the middle of the handshake without an error', async () => {
    const path = { drop: ({ from }) => from === 'server' };
    const log = await onBoth(openssl, { path }, async (socket, note, _server, relay) => {
      await relay.sees(carries('server', 'handshake'));
      socket.close(note('close callback'));
    });
    expect(log).to.deep.equal([['close'], ['close callback']]);
  });

  it('get what a listener of connected throws as an error', async () => {
    const log = await onBoth(openssl, {}, (socket) => {
      socket.on('connected', () => {
        throw new RangeError('No such light');
      });
    });
    expect(log).to.deep.equal([['connected'], ['error', 'RangeError: No such light']]);
  });
});

describePeer(COAP, 'programs for node-dtls-client, on that package and on the drop-in', () => {
  const ciphers = ['TLS_PSK_WITH_AES_128_CCM_8'];

  it('GET as for a Trådfri gateway, with the key as text and the compat option', async () => {
    const psk = { [PSK.identity]: PSK.key.toString() };
    const options = { psk, ciphers, compat: { resetAntiReplayWindowBeforeServerHello: true } };
    const log = await onBoth(COAP, { flags: NO_HINT, options }, get);
    expect(namesOf(log)).to.deep.equal([
      'connected',
      'sent',
      'message',
      'message callback',
      'close',
      'close callback',
    ]);
    expect(log[2][1]).to.include('This is a test server made with libcoap');
  });

  it('connect with the default suites, again and again from one listenPort', async () => {
    for (const dtls of [original, ours]) {
      const [server, listenPort] = [await COAP.serve(LOOPBACK, { psk: PSK }, NO_HINT), await freePort()];
      const options = optionsFor(server, { ciphers: undefined, listenPort });
      for (let round = 1; round <= 2; round++) {
        expect(await trace(dtls, options, connectAndClose)).to.deep.equal([['connected'], ['close']]);
        // libcoap ignores a hello from the address of a session that it is closing, and the original sends only one.
        await server.program.prints(new RegExp(`(session \\w+: closed[^]*){${round}}`));
      }
      await server.program.prints(`<-> ${LOOPBACK}:${listenPort} `);
    }
  });

  it('GET from a server that sends an identity hint', async () => {
    expect(namesOf(await onBoth(COAP, { flags: ['-h', 'gateway'] }, get))).to.include('message');
  });

  it('hear of the close_notify of the server, and answer it', async () => {
    const log = await onBoth(COAP, { flags: NO_HINT }, async (socket, _note, server, relay) => {
      await once(socket, 'connected');
      server.signal('SIGINT');
      await relay.sees(carries('client', 'alert'));
    });
    expect(log).to.deep.equal([['connected'], ['close']]);
  });
});
