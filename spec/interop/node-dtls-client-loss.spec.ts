import { createHash } from 'node:crypto';
import { expect } from 'chai';
import {
  GET,
  NO_HINT,
  optionsFor,
  original,
  ours,
  PSK,
  trace,
} from '../adapters/node-dtls-client/support.js';
import { libcoap } from './support/libcoap.js';
import { describePeer } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { relayTo } from './support/relay.js';
import { LOOPBACK } from './support/sockets.js';

const COAP = libcoap('openssl');
const LOSS = 0.2;
const TIMEOUT = 4000;
/** With each, part of the handshake is lost. Between them, that is a flight of each kind that either side sends. */
const SEEDS = [0, 2, 4, 8, 15];

/**
 * Loses a fifth of the datagrams, in both directions. The fate of one depends on what it is and on how often it has been
 * sent, and not on what came between, so a busy machine does not change it.
 */
function lossy(seed) {
  const copies = new Map();
  return ({ from, records: [{ type, epoch, body }] }) => {
    const messageSequence = type === 'handshake' && epoch === 0 ? body.readUInt16BE(4) : '';
    const what = `${seed} ${from} ${type} ${messageSequence}`;
    copies.set(what, (copies.get(what) ?? 0) + 1);
    return (
      createHash('sha256')
        .update(`${what} ${copies.get(what)}`)
        .digest()
        .readUInt32BE() <
      LOSS * 2 ** 32
    );
  };
}

/** Repeats its request until that is answered, as a program on UDP has to. */
async function ask(dtls, server, seed) {
  const relay = await relayTo({ host: LOOPBACK, port: server.port }, { drop: lossy(seed) });
  const log = await trace(dtls, optionsFor(relay.address, { timeout: TIMEOUT }), (socket) => {
    socket.on('connected', () => {
      const repeating = setInterval(() => {
        socket.send(GET);
        // OpenSSL's server does not answer by itself.
        if (server.program.output.includes(GET.toString('latin1'))) server.program.write('answer\n');
      }, 20);
      socket.once('message', () => socket.close()).on('close', () => clearInterval(repeating));
    });
  });
  const lost = relay.packets.filter(({ dropped }) => dropped);
  return { log, lost: lost.map(({ from, records: [{ type, body }] }) => `${from} ${type} ${body[0]}`) };
}

describePeer(
  { name: 'OpenSSL and libcoap', needs: [...openssl.needs, ...COAP.needs] },
  'a program for node-dtls-client, at 20% loss',
  () => {
    // All runs are at once, since each of the original takes the whole timeout.
    it('is answered on the drop-in, and times out on the original', async () => {
      const coapServer = await COAP.serve(LOOPBACK, { psk: PSK }, NO_HINT);
      const servers = [() => coapServer, () => openssl.serve(LOOPBACK, { psk: PSK }, [])];
      const runAll = (dtls) =>
        Promise.all(servers.flatMap((serve) => SEEDS.map(async (seed) => ask(dtls, await serve(), seed))));
      const [theirRuns, ourRuns] = await Promise.all([original, ours].map(runAll));

      for (const { log } of theirRuns) {
        expect(log).to.deep.equal([['error', 'Error: The DTLS handshake timed out']]);
      }
      for (const { log } of ourRuns) {
        expect(log[0]).to.deep.equal(['connected']);
        expect(log[1][0]).to.equal('message');
      }
      // By the first message: ClientHello, HelloVerifyRequest, ServerHello, ClientKeyExchange and ChangeCipherSpec.
      expect(ourRuns.flatMap(({ lost }) => lost)).to.include.members([
        'client handshake 1',
        'server handshake 3',
        'server handshake 2',
        'client handshake 16',
        'server change_cipher_spec 1',
      ]);
    });
  },
);
