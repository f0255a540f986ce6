// One end of a transfer of tls-bulk.js, which sends it a job and gets its figures.
import { once } from 'node:events';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';

const HOST = '127.0.0.1';
const CHUNK = 65_536;

/** A prime, so that a piece which is lost or repeated shifts the pattern. */
const PERIOD = 251;
const PATTERN = Buffer.from(Array.from({ length: CHUNK + PERIOD }, (_, index) => index % PERIOD));
const expected = (offset, length) => PATTERN.subarray(offset % PERIOD, (offset % PERIOD) + length);

const [{ stack, role, port, rate, size, cert, key, pin }] = await once(process, 'message');
const onListening = (address) => process.send({ port: address.port });
const figures = { bytes: 0, early: 0, late: 0 };
let start;

/** Peaks are by the share of the bytes that has passed: the first half, and the second. */
function count(length) {
  start ??= { time: performance.now(), cpu: process.cpuUsage() };
  const isNewMegabyte = figures.bytes % 1e6 < length;
  figures.bytes += length;
  if (!isNewMegabyte) return;
  const half = figures.bytes <= size / 2 ? 'early' : 'late';
  figures[half] = Math.max(figures[half], process.memoryUsage.rss());
}

/** Each is a fresh copy, so that a queue of them would show as memory. */
function* chunks() {
  while (figures.bytes < size) {
    const chunk = Buffer.from(expected(figures.bytes, Math.min(CHUNK, size - figures.bytes)));
    count(chunk.length);
    yield chunk;
  }
}

async function read(data) {
  if (!expected(figures.bytes, data.length).equals(data)) throw new Error(`Wrong data at ${figures.bytes}.`);
  count(data.length);
  const ahead = (1000 * figures.bytes) / rate - (performance.now() - start.time);
  if (ahead >= 1) await sleep(ahead);
}

async function withRxjsDtls() {
  const { concatMap, finalize, firstValueFrom, lastValueFrom, merge, mergeMap } = await import('rxjs');
  const { sendTo, tlsClient, tlsServer } = await import('rxjs-dtls');
  const { tcpConnect, tcpListen } = await import('rxjs-dtls/tcp');
  const terms = { protocol: '1.2', ciphers: ['TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256'] };

  async function readAll(session) {
    for await (const event of session) if (event.type === 'message') await read(event.data);
  }

  if (role === 'reader') {
    const sessions = tcpListen({ host: HOST, port: 0, onListening }).pipe(tlsServer({ cert, key, ...terms }));
    return firstValueFrom(sessions.pipe(concatMap(readAll)));
  }
  const sendAll = (session) =>
    merge(session, sendTo(session, chunks()).pipe(finalize(() => session.close())));
  return lastValueFrom(
    tcpConnect({ host: HOST, port }).pipe(tlsClient({ pin, ...terms }), mergeMap(sendAll)),
  );
}

async function withNodeTls() {
  const terms = { ciphers: 'ECDHE-ECDSA-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' };
  if (role === 'sender') {
    return pipeline(
      chunks(),
      tls.connect({ host: HOST, port, ca: cert, checkServerIdentity() {}, ...terms }).resume(),
    );
  }
  const server = tls
    .createServer({ cert, key, ...terms })
    .listen(0, HOST, () => onListening(server.address()));
  const [socket] = await once(server, 'secureConnection');
  server.close();
  for await (const data of socket) {
    // A stream joins what it has buffered, which may be longer than the pattern.
    for (let offset = 0; offset < data.length; offset += CHUNK) {
      await read(data.subarray(offset, offset + CHUNK));
    }
  }
}

await (stack === 'rxjs-dtls' ? withRxjsDtls() : withNodeTls());
const { user, system } = process.cpuUsage(start.cpu);
process.send({ ...figures, seconds: (performance.now() - start.time) / 1000, cpu: (user + system) / 1e6 });
