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

/** Sends one message over loopback and back, with the modules that `load`, an import or a require, gives. */
exports.echo = async function echo(load, credentials) {
  const { connect, firstValueFrom, map, merge, mergeMap, Observable, of, switchMap } = await load('rxjs');
  const dtls = await load('rxjs-dtls');
  const { udpConnect, udpListen } = await load('rxjs-dtls/udp');
  const [serverOptions, clientOptions] = await CREDENTIALS[credentials](dtls);

  const serve = (links) =>
    links.pipe(
      dtls.dtlsServer(serverOptions),
      mergeMap((session) => session.pipe(dtls.messages(), dtls.sendTo(session))),
    );
  const ask = (links) =>
    links.pipe(
      switchMap(({ local }) => udpConnect(local).pipe(dtls.dtlsClient(clientOptions))),
      switchMap((session) =>
        merge(session.pipe(dtls.messages()), of('hello').pipe(dtls.sendTo(session))).pipe(
          map((data) => ({
            answer: Buffer.from(data).toString(),
            identity: session.peer.identity.type,
            isUsersObservable: session instanceof Observable,
          })),
        ),
      ),
    );
  const socket = udpListen({ host: '127.0.0.1', port: 0 });
  return firstValueFrom(socket.pipe(connect((links) => merge(serve(links), ask(links)))));
};
