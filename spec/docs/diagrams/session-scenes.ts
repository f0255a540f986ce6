/* What the diagrams of whole clients and servers are played on, by their heading. */
import {
  catchError,
  EMPTY,
  map,
  mergeMap,
  share,
  shareReplay,
  skipWhile,
  startWith,
  Subject,
  switchMap,
  tap,
} from 'rxjs';
import {
  ContentType,
  dtlsClient,
  dtlsServer,
  fleet,
  liveness,
  messages,
  perSession,
  reconnecting,
  sendTo,
} from '../../../index.js';
import { simulatedLink } from '../../../transports/simulated-link.js';
import { PSK, text } from '../../support/world.js';

const EVENTS = { alive: 'A', silent: 'S', dead: 'D', closed: 'C', connected: 'C', disconnected: 'D' };
const letterOf = ({ type, state, data }) => (type === 'message' ? text(data) : EVENTS[state ?? type]);
const initialOf = (status) => status[0];
const received = mergeMap((session) => session.pipe(messages('utf8')));
const latest = () => shareReplay({ bufferSize: 1, refCount: true });

/** A link with no delay. Every name has the same key, but the client that is named `x` has a wrong one. */
function network() {
  const link = simulatedLink();
  return {
    link,
    server: (options = {}) => link.server.pipe(dtlsServer({ psk: () => PSK.key, ...options })),
    client: (identity, options = {}, transport = link.client) =>
      transport.pipe(
        dtlsClient({ psk: { identity, key: identity === 'x' ? PSK.key.toReversed() : PSK.key }, ...options }),
      ),
    cut: (isCut) => link.configure({ loss: isCut ? 1 : 0 }),
  };
}

function clients({ input, keep, options }) {
  function outcome(name, onMishap = undefined) {
    const { link, server, client, cut } = network();
    const mishaps = input('mishap');
    keep(server().pipe(mergeMap((session) => mishaps.pipe(tap(() => onMishap({ session, cut }))))));
    return client(name, options, input('transport').pipe(switchMap(() => link.client))).pipe(map(() => 'S'));
  }
  return {
    closed: outcome('a', ({ session }) => session.close()),
    'cut off': outcome('a', ({ cut }) => cut(true)),
    'wrong key': outcome('x'),
  };
}

function serving({ input, keep }) {
  const { server, client } = network();
  const diagnostics = new Subject();
  keep(input('clients').pipe(mergeMap((name) => client(name).pipe(catchError(() => EMPTY)))));
  return {
    dtlsServer: server({ diagnostics }).pipe(map(({ peer }) => peer.name)),
    diagnostics: diagnostics.pipe(map(({ type }) => (type === 'handshake_failed' ? 'f' : type))),
  };
}

function handling({ input, keep }) {
  const { server, client } = network();
  const sends = { a: input('a sends'), b: input('b sends') };
  const visit = (name) =>
    client(name).pipe(
      switchMap((session) => sends[name].pipe(sendTo(session))),
      catchError(() => EMPTY),
    );
  keep(input('clients').pipe(mergeMap(visit)));

  function parse(message) {
    if (message === 'x') throw new SyntaxError(message);
    return message;
  }
  const onError = new Subject();
  const handlers = perSession(
    (session) => session.pipe(messages('utf8'), map(parse)),
    (_, { peer }) => onError.next(peer.name),
  );
  return { perSession: server().pipe(handlers), onError };
}

function oneSession({ input, keep, options }) {
  const { server, client, cut } = network();
  const sends = input('server sends');
  keep(server().pipe(mergeMap((session) => sends.pipe(sendTo(session)))));
  keep(input('path').pipe(tap((letter) => cut(letter === 'x'))));
  const sessions = client('a', options).pipe(
    catchError(() => EMPTY),
    latest(),
  );
  return {
    session: sessions.pipe(switchMap((session) => session.pipe(map(letterOf)))),
    'messages()': sessions.pipe(received),
    'liveness()': sessions.pipe(switchMap((session) => session.pipe(liveness(), map(letterOf)))),
    status: sessions.pipe(switchMap(({ status }) => status.pipe(map(initialOf)))),
  };
}

function sending({ input, keep }) {
  const { server, client } = network();
  const [source, closes] = [input('source'), input('server')];
  const sessions = server().pipe(latest());
  keep(sessions.pipe(mergeMap((session) => closes.pipe(tap(() => session.close())))));
  return {
    'server gets': sessions.pipe(received),
    sendTo: client('a').pipe(switchMap((session) => source.pipe(sendTo(session)))),
  };
}

function outage({ input, keep, options }) {
  const { server, client, cut } = network();
  // The path is cut before the gateway stops, so that its close_notify never arrives.
  const gets = input('gateway').pipe(
    startWith('o'),
    tap((letter) => cut(letter === 'x')),
    switchMap((letter) => (letter === 'o' ? server().pipe(received) : EMPTY)),
    share(),
  );
  keep(gets);
  const heartbeats = new Subject();
  const outbound = tap(({ type }) => type === ContentType.heartbeat && heartbeats.next('h'));
  const channel = reconnecting(client('a', { stages: { outbound } }), options);
  keep(input('readings').pipe(sendTo(channel)));
  return {
    status: channel.status.pipe(
      skipWhile((status) => status !== 'alive'),
      map(initialOf),
    ),
    heartbeats,
    'gateway gets': gets,
  };
}

function byName({ input, keep }) {
  const { server, client } = network();
  const devices = fleet(server());
  keep(input('send').pipe(tap((message) => devices.send('pump', message))));
  return {
    fleet: devices.pipe(map(letterOf)),
    'device gets': input('device').pipe(
      switchMap((letter) => (letter === 'o' ? client('pump').pipe(received) : EMPTY)),
    ),
  };
}

export const SESSION_SCENES = {
  dtlsClient: [clients],
  dtlsServer: [serving],
  perSession: [handling],
  'A session, its messages, liveness and status': [oneSession],
  sendTo: [sending],
  reconnecting: [outage],
  fleet: [byName],
};
