// werift has a DtlsServer for each peer, so this finds them by address on one socket.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { DtlsServer, HashAlgorithm, SignatureAlgorithm } from 'werift';
import { announce } from '../servers/control.js';

const PAST_FINISHED = 32;

const pem = readFileSync(process.argv[2], 'utf8');
const options = {
  cert: new X509Certificate(pem).toString(),
  key: createPrivateKey(pem).export({ type: 'pkcs8', format: 'pem' }),
  signatureHash: { hash: HashAlgorithm.sha256_4, signature: SignatureAlgorithm.ecdsa_3 },
  extendedMasterSecret: true,
};

const transports = new Map();
const socket = createSocket({
  type: 'udp4',
  // The default defers each send by a tick. rxjs-dtls avoids that, so a server beside it must too.
  lookup: (host, _options, resolved) => resolved(null, host, 4),
});

function accept(name, { port, address }) {
  const transport = { send: async (datagram) => socket.send(datagram, port, address) };
  const server = new DtlsServer({ ...options, transport });
  // After its Finished, werift counts records from 1 again, so OpenSSL would drop one echo as a replay.
  server.onConnect.subscribe(() => (server.dtls.recordSequenceNumber = PAST_FINISHED));
  server.onData.subscribe((message) => server.send(message));
  server.onClose.subscribe(() => transports.delete(name));
  transports.set(name, transport);
  return transport;
}

socket.on('message', (datagram, from) => {
  const name = `${from.address}:${from.port}`;
  (transports.get(name) ?? accept(name, from)).onData(datagram);
});
socket.on('listening', () => announce(socket.address().port));
socket.bind(0, '127.0.0.1');
