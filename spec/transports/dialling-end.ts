/*
 * One end of a session on the public API: dialling-end.ts KIND OPTIONS [SESSION_OPTIONS], both in JSON.
 *
 * A server echoes each message that does not begin with "-". A client sends each line of its stdin, and closes
 * at the line ".".
 * Both print what happens to them.
 */
import { createInterface } from 'node:readline';
import { finalize, from, merge, mergeMap, takeWhile, tap } from 'rxjs';
import { dtlsClient, dtlsServer, sendTo, tlsClient, tlsServer } from 'rxjs-dtls';
import { sctpConnect, sctpListen } from 'rxjs-dtls/sctp';
import { tcpConnect, tcpListen } from 'rxjs-dtls/tcp';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';
import { webSocketConnect, webSocketListen, webSocketTunnel } from 'rxjs-dtls/websocket';
import { psk } from '../cli/psk.js';

const [kind, ...json] = process.argv.slice(2);
const [given, settings] = json.map((text) => JSON.parse(text));
const diagnostics = ({ type, error }) => type === 'link_fault' && console.log(`fault ${error.code}`);
const options = { psk, diagnostics, ...settings };

function print(session, event) {
  if (event.type === 'message') {
    console.log(`got ${Buffer.from(event.data)} from ${session.peer.address.host}.`);
  }
  if (event.type === 'migrated') console.log(`migrated to ${event.to.host}.`);
  if (event.type === 'liveness') console.log(`liveness ${event.state}`);
  if (event.type === 'mtu') console.log(`mtu ${event.state} ${event.size}`);
  if (event.type === 'closed') console.log(`closed ${event.error?.code}: ${event.error?.message}`);
}

function serve(listen, server) {
  const onListening = ({ host }) => console.log(`listening on ${host}.`);
  const echo = (session, event) => {
    print(session, event);
    if (event.type === 'message' && event.data[0] !== '-'.charCodeAt(0)) session.send(event.data);
  };
  return listen({ ...given, onListening }).pipe(
    server(options),
    mergeMap((session) => session.pipe(tap((event) => echo(session, event)))),
  );
}

function talk(connect, client) {
  return connect(given).pipe(
    tap((link) => process.on('SIGUSR2', () => console.log(`local ${link.local.host} ${link.local.port}.`))),
    client(options),
    tap(({ peer }) => console.log(`connected to ${peer.address.host}.`)),
    mergeMap((session) =>
      merge(
        session.pipe(tap((event) => print(session, event))),
        from(createInterface(process.stdin)).pipe(
          takeWhile((line) => line !== '.'),
          sendTo(session),
          finalize(() => session.close()),
        ),
      ),
    ),
  );
}

const KINDS = {
  udpListen: () => serve(udpListen, dtlsServer),
  tcpListen: () => serve(tcpListen, tlsServer),
  sctpListen: () => serve(sctpListen, dtlsServer),
  webSocketListen: () => serve(webSocketListen, dtlsServer),
  udpConnect: () => talk(udpConnect, dtlsClient),
  tcpConnect: () => talk(tcpConnect, tlsClient),
  sctpConnect: () => talk(sctpConnect, dtlsClient),
  webSocketConnect: () => talk(webSocketConnect, dtlsClient),
  webSocketTunnel: () => webSocketTunnel(given).pipe(tap(({ type }) => console.log(type))),
};

KINDS[kind]().subscribe({
  error: ({ code, message, cause }) => console.log(`failed ${code} (${cause?.code}): ${message}`),
});
