// The loads of DTLS 1.3, which OpenSSL 3.0 lacks: `node client-13.js PORT echo|handshake`.
// Orders and answers are those of echo.c and handshakes.c.
import { randomBytes } from 'node:crypto';
import { createInterface } from 'node:readline';
import { lastValueFrom, takeUntil, takeWhile, tap, timer } from 'rxjs';
import { dtlsClient, messages, sessionFrom } from 'rxjs-dtls';
import { udpConnect } from 'rxjs-dtls/udp';

const [SIZE, IN_FLIGHT, PATIENCE] = [64, 32, 5000];
const [port, load] = process.argv.slice(2);

/** The cipher and the group are those of the loads of 1.2. Like their client, it takes any certificate. */
const sessions = udpConnect({ host: '127.0.0.1', port: Number(port) }).pipe(
  dtlsClient({
    ciphers: ['TLS_AES_128_GCM_SHA256'],
    groups: ['x25519'],
    insecure: true,
    resumption: false,
    heartbeat: false,
    handshakeTimeout: PATIENCE,
    diagnostics: () => undefined,
  }),
);

/** A message is its slot's number, a serial number and random bytes, so a stale echo cannot pass. */
async function echoUntil(session, deadline) {
  const slots = new Map();
  let verified = 0;
  const filler = randomBytes(SIZE);

  function send(slot) {
    const message = Buffer.from(filler);
    message[0] = slot;
    message.writeUInt32BE(verified, 1);
    slots.set(slot, message);
    session.send(message);
  }

  function check(echo) {
    if (!slots.get(echo[0])?.equals(echo)) throw new Error('An echo differs from its message.');
    verified++;
    if (performance.now() < deadline) send(echo[0]);
    else slots.delete(echo[0]);
  }

  for (let slot = 0; slot < IN_FLIGHT; slot++) send(slot);
  await lastValueFrom(
    session.pipe(
      messages(),
      tap(check),
      takeWhile(() => slots.size > 0, true),
      takeUntil(timer(deadline - performance.now() + PATIENCE)),
    ),
    { defaultValue: undefined },
  );
  if (slots.size > 0) throw new Error('An echo is missing.');
  return verified;
}

async function shakeHandsUntil(deadline) {
  let completed = 0;
  do {
    const session = await sessionFrom(sessions);
    session.close();
    await lastValueFrom(session.whenClosed);
    completed++;
  } while (performance.now() < deadline);
  return completed;
}

const work = load === 'echo' ? echoUntil.bind(null, await sessionFrom(sessions)) : shakeHandsUntil;
for await (const duration of createInterface({ input: process.stdin })) {
  console.log(String(await work(performance.now() + Number(duration))));
}
process.exit();
