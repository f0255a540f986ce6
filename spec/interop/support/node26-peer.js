/*
 * A TLS peer on 127.0.0.1, for a Node whose OpenSSL has X25519MLKEM768.
 *
 *   node node26-peer.js client|server PORT OPTIONS
 *
 * OPTIONS are those of `tls.connect` or `tls.createServer`, as JSON. It prints the outcome of each handshake and
 * what it receives. The server echoes, and the client sends what it reads from stdin.
 */
import { connect, createServer } from 'node:tls';

const HOST = '127.0.0.1';

const [role, port, json] = process.argv.slice(2);
const options = JSON.parse(json);

const report = (error) => console.log(`error: ${error.code}`);

function printOutcome(socket) {
  const outcome = {
    protocol: socket.getProtocol().replace('TLSv', ''),
    cipher: socket.getCipher().standardName,
    exported: socket.exportKeyingMaterial(32, 'EXPERIMENTAL interop').toString('hex'),
  };
  console.log(`established ${JSON.stringify(outcome)}`);
  socket.on('data', (chunk) => process.stdout.write(chunk));
}

if (role === 'server') {
  const server = createServer(options, (socket) => {
    printOutcome(socket);
    socket.on('error', report).pipe(socket);
  });
  server.on('tlsClientError', report);
  server.listen(Number(port), HOST, () => console.log(`listening on ${server.address().port}`));
} else {
  const socket = connect({ ...options, host: HOST, port: Number(port) }, () => {
    printOutcome(socket);
    process.stdin.pipe(socket);
  });
  socket.on('error', report);
}
