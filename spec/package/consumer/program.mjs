// A program for bundlers and for other runtimes. It prints what it saw.
import * as rxjs from 'rxjs';
import * as dtls from 'rxjs-dtls';
import * as udp from 'rxjs-dtls/udp';
import { echo, PSK, sessionsBy } from './echo.cjs';
import { required } from './required.cjs';

const load = (name) => ({ rxjs, 'rxjs-dtls': dtls, 'rxjs-dtls/udp': udp })[name];

/** The X.509 packages bring this polyfill. */
const hasCertificateCode = () => 'getMetadata' in Reflect;

function codeThrownForBadKey() {
  try {
    dtls.dtlsServer({ cert: 'no certificate', key: 'no key' });
  } catch (error) {
    return error.code;
  }
}

/** What a server hears of a client that sends and unsubscribes in one turn, which also closes its socket. */
function lastWords() {
  const { firstValueFrom, map, switchMap, take, toArray } = rxjs;
  const onListening = (address) =>
    udp
      .udpConnect(address)
      .pipe(dtls.dtlsClient({ psk: PSK }), take(1))
      .subscribe((session) => session.send('bye'));
  return firstValueFrom(
    udp.udpListen({ host: '127.0.0.1', port: 0, onListening }).pipe(
      dtls.dtlsServer({ psk: PSK }),
      switchMap((session) =>
        session.pipe(
          map(({ type, reason }) => reason ?? type),
          toArray(),
        ),
      ),
    ),
  );
}

async function report() {
  await echo(load, 'psk');
  const afterPsk = hasCertificateCode();
  return {
    badKey: codeThrownForBadKey(),
    sessions: await sessionsBy((...settings) => echo(load, ...settings)),
    lastWords: await lastWords(),
    hasCertificateCode: { afterPsk, atEnd: hasCertificateCode() },
    isOneCopy: required.DtlsError === dtls.DtlsError,
    tuning: udp.tuning(),
  };
}

report().then((seen) => console.log(JSON.stringify(seen)));
