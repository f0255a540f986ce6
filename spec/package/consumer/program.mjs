// A program for bundlers and for other runtimes. It prints what it saw.
import * as rxjs from 'rxjs';
import * as dtls from 'rxjs-dtls';
import * as udp from 'rxjs-dtls/udp';
import { echo, sessionsBy } from './echo.cjs';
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

async function report() {
  await echo(load, 'psk');
  const afterPsk = hasCertificateCode();
  return {
    badKey: codeThrownForBadKey(),
    sessions: await sessionsBy((...settings) => echo(load, ...settings)),
    hasCertificateCode: { afterPsk, atEnd: hasCertificateCode() },
    isOneCopy: required.DtlsError === dtls.DtlsError,
    tuning: udp.tuning(),
  };
}

report().then((seen) => console.log(JSON.stringify(seen)));
