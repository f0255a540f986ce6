const PSK = { identity: 'sensor', key: new Uint8Array(16).fill(7) };

/** Each gives the options of a server and of its client. */
const CREDENTIALS = {
  psk: () => [{ psk: PSK }, { psk: PSK }],
  wrongKey: () => [{ psk: PSK }, { psk: { ...PSK, key: new Uint8Array(16) } }],
  async certificate({ selfSigned }) {
    const { cert, key, pin } = await selfSigned();
    return [{ cert, key }, { pin }];
  },
};

/** Operators over links: a server that echoes, and a client that sends it one message and tells what it saw. */
function roles({ map, merge, mergeMap, Observable, of, pipe, switchMap }, dtls) {
  const serve = (options) =>
    pipe(
      dtls.dtlsServer(options),
      mergeMap((session) => session.pipe(dtls.messages(), dtls.sendTo(session))),
    );
  const ask = (options) =>
    pipe(
      dtls.dtlsClient(options),
      switchMap((session) =>
        merge(session.pipe(dtls.messages('utf8')), of('hello').pipe(dtls.sendTo(session))).pipe(
          map((answer) => ({
            answer,
            identity: session.peer.identity.type,
            protocol: session.negotiated.protocol,
            isUsersObservable: session instanceof Observable,
          })),
        ),
      ),
    );
  return { serve, ask };
}

/** Sends one message over loopback and back, with the modules that `load`, an import or a require, gives. */
async function echo(load, credentials, protocol) {
  const [rxjs, dtls] = [await load('rxjs'), await load('rxjs-dtls')];
  const { udpConnect, udpListen } = await load('rxjs-dtls/udp');
  const { connect, firstValueFrom, merge, switchMap } = rxjs;
  const { serve, ask } = roles(rxjs, dtls);
  const [server, client] = await CREDENTIALS[credentials](dtls);
  const dial = switchMap(({ local }) => udpConnect(local).pipe(ask({ ...client, protocol })));
  const socket = udpListen({ host: '127.0.0.1', port: 0 });
  return firstValueFrom(socket.pipe(connect((links) => merge(links.pipe(serve(server)), links.pipe(dial)))));
}

/** What each toolchain must run: `echo`, or its like, with each kind of credentials in each version. */
async function sessionsBy(once) {
  const lines = [];
  for (const credentials of ['psk', 'certificate']) {
    for (const version of ['1.3', '1.2']) {
      const { identity, protocol, answer } = await once(credentials, version);
      lines.push(`${identity} ${protocol} ${answer}`);
    }
  }
  return lines;
}

/** What `sessionsBy` must give. */
const SESSIONS = ['psk 1.3 hello', 'psk 1.2 hello', 'x509 1.3 hello', 'x509 1.2 hello'];

module.exports = { CREDENTIALS, echo, PSK, roles, SESSIONS, sessionsBy };
