// Prints what one handshake of DTLS 1.2 puts on the wire for each kind of identity, with otherwise default options.
import { connectable, firstValueFrom, tap, timeout, zip } from 'rxjs';
import { dtlsClient, dtlsServer, formatAddress, selfSigned } from 'rxjs-dtls';
import { simulatedLink } from 'rxjs-dtls/testing';
import { markdownTable } from './report.js';

/** An ECDSA signature varies by a byte or two, so each row is the median of this many handshakes. */
const ROUNDS = 21;
const PATIENCE = 10_000;

const psk = { identity: 'sensor-7', key: crypto.getRandomValues(new Uint8Array(16)) };

const withPsk = (cipher) => () => ({ server: { psk, ciphers: [cipher] }, client: { psk } });
const x509 = ({ cert, key, pin }) => ({ server: { cert, key }, client: { pin } });
const outOfBand =
  (send) =>
  ({ cert, key }) => ({
    server: { key, outOfBand: true },
    client: { outOfBand: { keys: { key: cert, send } } },
  });
const originBound =
  (encrypted) =>
  ({ cert, key, pin }) => ({
    server: { cert, key, originBound: { encrypted } },
    client: { pin, originBound: { encrypted } },
  });

/** Each makes both sides' options from the server's certificate. */
const SCENARIOS = {
  'X.509': x509,
  'Raw key': ({ key, pin }) => ({ server: { key, rawKey: true }, client: { pin, rawKey: true } }),
  'Out-of-band, by hash': outOfBand('hash'),
  'Out-of-band, whole key': outOfBand('key'),
  'PSK with ECDHE': withPsk('TLS_ECDHE_PSK_WITH_AES_128_GCM_SHA256'),
  'Plain PSK': withPsk('TLS_PSK_WITH_AES_128_GCM_SHA256'),
  'X.509, origin-bound client': originBound(false),
  'X.509, origin-bound client, encrypted': originBound(true),
  'Resumption of X.509': (certificate) => ({ ...x509(certificate), resumed: true }),
};

/** The datagrams that are sent until both sides have a session. */
async function handshake(link, serverSessions, clientSessions, resumed) {
  const packets = [];
  const recording = link.traffic.subscribe((packet) => packets.push(packet));
  const sides = zip(serverSessions, clientSessions).pipe(tap(() => recording.unsubscribe()));
  const [, session] = await firstValueFrom(sides.pipe(timeout(PATIENCE)));
  if (session.negotiated.resumed !== resumed) throw new Error(`Expected "resumed" to be ${resumed}.`);
  const client = formatAddress(packets[0].from);
  const sizesOf = (isClient) =>
    packets
      .filter(({ from }) => (formatAddress(from) === client) === isClient)
      .map(({ data }) => data.length);
  return { up: sizesOf(true), down: sizesOf(false) };
}

async function measure({ server, client, resumed = false }) {
  // Without a delay, a side could hear the next thing that the other sends before it emits its session.
  const link = simulatedLink({ delay: 1 });
  const serverSessions = connectable(link.server.pipe(dtlsServer({ ...server, protocol: '1.2' })));
  const clientSessions = link.client.pipe(dtlsClient({ ...client, protocol: '1.2' }));
  const listening = serverSessions.connect();
  try {
    if (resumed) await handshake(link, serverSessions, clientSessions, false);
    return await handshake(link, serverSessions, clientSessions, resumed);
  } finally {
    listening.unsubscribe();
  }
}

const sum = (sizes) => sizes.reduce((total, size) => total + size, 0);
const bytesOf = ({ up, down }) => sum(up) + sum(down);

async function typical(scenario) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await measure(scenario(await selfSigned({ keyType: 'p256' }))));
  return rounds.sort((a, b) => bytesOf(a) - bytesOf(b))[(ROUNDS - 1) / 2];
}

const columns = ['Client', 'Server', 'Total'].flatMap((side) => [`${side} datagrams`, `${side} bytes`]);
const rows = [['Handshake', ...columns]];
for (const [name, scenario] of Object.entries(SCENARIOS)) {
  const { up, down } = await typical(scenario);
  const figures = [up, down, [...up, ...down]].flatMap((sizes) => [sizes.length, sum(sizes)]);
  rows.push([name, ...figures.map((figure) => figure.toLocaleString('en-US'))]);
}
console.log(markdownTable(rows));
