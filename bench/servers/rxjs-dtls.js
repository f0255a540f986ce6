import { readFileSync } from 'node:fs';
import { announce } from './control.js';
import { dtls, rxjs, udpListen } from './library.js';
import { psk } from './psk.js';

const { dtlsServer, messages, sendTo } = dtls;
const { EMPTY, mergeMap, tap } = rxjs;
const [pemPath, ...features] = process.argv.slice(2);
const pem = readFileSync(pemPath, 'utf8');

const echo = (session) => session.pipe(messages(), sendTo(session));

/** With `bare`, sessions have no operators on them until the question `echo`, so that they can be weighed alone. */
const bare = [];
const handle = features.includes('bare') ? (session) => (bare.push(session), EMPTY) : echo;
const startEcho = () => bare.map((session) => echo(session).subscribe()).length;

/** The figures would be those of another path than their column names. A baseline may have only one. */
function checkPath({ tuned }) {
  const { BENCH_ROOT, RXJS_DTLS_TUNED } = process.env;
  if (!BENCH_ROOT && tuned !== (RXJS_DTLS_TUNED !== '0')) {
    throw new Error('The server is not on the path that is to be measured.');
  }
}

udpListen({ host: '127.0.0.1', port: 0 })
  .pipe(
    tap(checkPath),
    tap((link) => announce(link.local.port, { echo: startEcho })),
    dtlsServer({ cert: pem, key: pem, ...(features.includes('psk') && { psk }) }),
    mergeMap(handle),
  )
  .subscribe();
