// werift has a DtlsServer for each peer, so this finds them by address on one socket.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { DtlsServer, HashAlgorithm, SignatureAlgorithm } from 'werift';
import { listen } from '../servers/socket.js';

const PAST_FINISHED = 32;

const pem = readFileSync(process.argv[2], 'utf8');
const options = {
  cert: new X509Certificate(pem).toString(),
  key: createPrivateKey(pem).export({ type: 'pkcs8', format: 'pem' }),
  signatureHash: { hash: HashAlgorithm.sha256_4, signature: SignatureAlgorithm.ecdsa_3 },
  extendedMasterSecret: true,
};

const transports = new Map();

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

const socket = listen((datagram, from) => {
  const name = `${from.address}:${from.port}`;
  (transports.get(name) ?? accept(name, from)).onData(datagram);
});
