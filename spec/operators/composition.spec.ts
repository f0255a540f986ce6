import { expect } from 'chai';
import {
  BehaviorSubject,
  connect,
  filter,
  first,
  map,
  merge,
  startWith,
  Subject,
  switchMap,
  tap,
  withLatestFrom,
} from 'rxjs';
import {
  afterHandshake,
  alerts,
  applicationData,
  byContentType,
  clientRole,
  closing,
  ContentType,
  decodeRecords,
  flights,
  fragment,
  handshake,
  heartbeat,
  openRecords,
  packRecords,
  PLAIN_READ_EPOCH,
  reassemble,
  retransmit,
  sealRecords,
  serverRole,
  verifyCookies,
} from '../../operators/index.js';
import { observe } from '../support/marbles.js';
import { PSK, text, World } from '../support/world.js';

const datagramSize = 1200;

/** An endpoint made of the public operators alone. It sends what comes from `outbox`, and keeps its events. */
class Composed {
  outbox = new Subject<Uint8Array>();
  events = [];

  constructor(readonly scheduler) {}

  client(link) {
    const role = clientRole({ protocol: '1.2', psk: PSK, scheduler: this.scheduler }, link.remote);
    return link.datagrams.pipe(
      decodeRecords(),
      (wire) => this.#datagrams(wire, 'client', role, 0),
      tap((datagram) => link.send(datagram, link.remote)),
    );
  }

  /** Serves the first peer that proves its address. */
  server(link) {
    const { scheduler } = this;
    const serve = (wire, hello) => {
      const role = serverRole({ protocol: '1.2', psk: PSK, scheduler }, link.local)(hello);
      return this.#datagrams(wire.pipe(startWith(hello)), 'server', role, hello.messageSequence).pipe(
        tap((datagram) => link.send(datagram, hello.from)),
      );
    };
    return link.datagrams.pipe(
      decodeRecords(),
      verifyCookies({ reply: link.send, scheduler }),
      connect((wire) =>
        wire.pipe(
          first((record) => 'hello' in record),
          switchMap((hello) => serve(wire, hello)),
        ),
      ),
    );
  }

  #datagrams(wire, side, role, firstSequence) {
    const keys = new BehaviorSubject({ epochs: [PLAIN_READ_EPOCH], awaited: 1 });
    const follow = (event) => {
      if (event.type === 'read_epoch') keys.next({ epochs: [PLAIN_READ_EPOCH, event.epoch], awaited: 1 });
      if (event.type === 'established') keys.next({ epochs: [event.established.readEpoch] });
    };
    const bursts = (records) =>
      records.pipe(
        reassemble({ firstSequence }),
        handshake(role),
        tap(follow),
        connect((steps) =>
          merge(
            steps.pipe(
              flights(),
              retransmit({ scheduler: this.scheduler }),
              map(({ records }) => ({ records, datagramSize })),
            ),
            steps.pipe(
              withLatestFrom(steps.pipe(flights())),
              filter(([{ type }]) => type === 'established'),
              switchMap(([done, flight]) => this.#converse(records, side, done, flight)),
            ),
          ),
        ),
      );
    return wire.pipe(openRecords({ keys }), connect(bursts), fragment(), sealRecords(), packRecords());
  }

  #converse(records, side, { established, after }, flight) {
    const { scheduler } = this;
    const lastFlight = flight.after === after ? { records: flight.records, datagramSize } : undefined;
    const burstOf = (content) => ({ records: [{ ...content, epoch: established.writeEpoch }], datagramSize });
    return records.pipe(
      byContentType(
        afterHandshake({ side, finished: after, lastFlight, scheduler }),
        heartbeat({ ...established.negotiated.heartbeat, idle: 5000, scheduler }),
        alerts(),
        applicationData(),
        () =>
          this.outbox.pipe(
            map((payload) => ({ type: 'send', content: { type: ContentType.applicationData, payload } })),
          ),
      ),
      closing(),
      tap((event) => this.events.push(event)),
      filter(({ type }) => type === 'send' || type === 'resend'),
      map(({ content, burst }) => burst ?? burstOf(content)),
    );
  }
}

for (const [side, otherSide] of [
  ['client', 'server'],
  ['server', 'client'],
]) {
  describe(`a ${side} composed of the public operators`, () => {
    function start(conditions = {}) {
      const world = new World(conditions);
      const ours = new Composed(world.clock);
      const run = () => observe(world.link[side].pipe(switchMap((link) => ours[side](link))));
      const started =
        side === 'server' ? { run: run(), peer: world.client() } : { peer: world.server(), run: run() };
      world.advance(4000);
      return { world, ours, ...started };
    }

    function expectExchange({ world, ours, peer }) {
      peer.session.send('to us');
      ours.outbox.next(new TextEncoder().encode('from us'));
      world.advance(10);
      expect(peer.received).to.deep.equal(['from us']);
      expect(text(ours.events.find(({ type }) => type === 'message').data)).to.equal('to us');
    }

    it(`exchanges data with the library's ${otherSide}`, () => {
      expectExchange(start());
    });

    it('gets over the loss of any one datagram of the handshake', () => {
      for (let lost = 0; lost < 6; lost++) {
        let count = 0;
        expectExchange(start({ intercept: ({ data }) => (count++ === lost ? [] : [data]) }));
      }
    });

    it('probes the peer, and answers its pings', () => {
      const { world, ours, peer } = start();
      world.advance(2000);
      expect(ours.events).to.deep.include({ type: 'liveness', state: 'alive', rtt: 20 });
      const ping = observe(peer.session.ping());
      world.advance(20);
      expect(ping.values).to.deep.equal([20]);
    });

    it('closes when the peer does, and leaves no timer', () => {
      const { world, ours, peer, run } = start();
      peer.stop();
      world.advance(20);
      expect(ours.events.at(-1)).to.deep.equal({ type: 'closed', reason: 'peer' });
      expect(run.error).to.be.undefined;
      expect(world.clock.pending).to.equal(0);
    });
  });
}
