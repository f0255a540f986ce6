import { readFileSync } from 'node:fs';
import { mergeMap, tap } from 'rxjs';
import { dtlsServer, messages, sendTo } from 'rxjs-dtls';
import { udpListen } from 'rxjs-dtls/udp';
import { announce } from './control.js';

const pem = readFileSync(process.argv.at(-1), 'utf8');

udpListen({ host: '127.0.0.1', port: 0, batch: process.argv.includes('batch') })
  .pipe(
    tap((link) => announce(link.local.port)),
    dtlsServer({ cert: pem, key: pem }),
    mergeMap((session) => session.pipe(messages(), sendTo(session))),
  )
  .subscribe();
