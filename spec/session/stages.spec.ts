import { expect } from 'chai';
import {
  bufferCount,
  catchError,
  connect as multicast,
  delay,
  filter,
  map,
  merge,
  mergeAll,
  mergeMap,
  NEVER,
  of,
  Subject,
  switchMap,
  take,
  tap,
  timer,
} from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { ContentType, dtlsClient, dtlsServer, liveness, messages, sendTo, tlsClient } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { Connections } from '../support/connections.js';
import { plainRecordsOf } from '../support/device.js';
import { fromServer } from '../support/wire.js';
import { PROTOCOLS, PSK, text, World } from '../support/world.js';

const isData = ({ type }) => type === ContentType.applicationData;
const bytesOf = (message) => new TextEncoder().encode(message);
const onData = (change) => map((record) => (isData(record) ? change(record) : record));
const shout = onData((record) => ({ ...record, payload: bytesOf(text(record.payload).toUpperCase()) }));

const NETWORKS = {
  'UDP, 1.2': () => new World(),
  'UDP, 1.3': () => new World({ protocol: '1.3' }),
  'UDP that answers at once': () => new World({ protocol: '1.3', delay: 0 }),
  'TCP, 1.2': () => new Connections('tcp', 10, '1.2'),
  'TCP, 1.3': () => new Connections('tcp', 10, '1.3'),
  SCTP: () => new Connections('sctp', 10, '1.2'),
};

describe('the stages option', () => {
  for (const [name, network] of Object.entries(NETWORKS)) {
    for (const side of ['client', 'server']) {
      for (const direction of ['inbound', 'outbound']) {
        describe(`${direction}, on a ${side} over ${name}`, () => {
          let net;
          beforeEach(() => (net = network()));
          function connect(stage) {
            const options = { server: { psk: PSK }, client: { psk: PSK } };
            options[side] = { psk: PSK, renegotiation: true, stages: { [direction]: stage } };
            const pair = net.connect(
              { renegotiation: true, ...options.server },
              { renegotiation: true, ...options.client },
            );
            net.advance(1000);
            if (net instanceof Connections) {
              pair.server.session.pipe(messages(), sendTo(pair.server.session)).subscribe();
            }
            return pair;
          }
          function echo({ client }, ...texts) {
            for (const message of texts) client.session.send(message);
            net.advance(1000);
            return client.received;
          }

          it('sees the handshake with no session, and then each record with its session', () => {
            const seen = [];
            const pair = connect(tap((record) => seen.push(record)));
            expect(echo(pair, 'hello')).to.deep.equal(['hello']);
            const { session } = pair[side];
            expect(seen[0]).to.deep.include({
              type: ContentType.handshake,
              epoch: 0,
              session: undefined,
              address: session.peer.address,
            });
            const [data, ...others] = seen.filter(isData);
            expect([text(data.payload), data.epoch > 0, data.session === session, others]).to.deep.equal([
              'hello',
              true,
              true,
              [],
            ]);
          });

          it('may change, drop and repeat records', () => {
            const stage = (records) =>
              records.pipe(
                filter(({ payload }) => text(payload) !== 'drop'),
                mergeMap((record) => (text(record.payload) === 'twice' ? of(record, record) : of(record))),
                shout,
              );
            expect(echo(connect(stage), 'a', 'drop', 'twice')).to.deep.equal(['A', 'TWICE', 'TWICE']);
          });

          it('may delay every record, through the handshake and a change of keys', () => {
            const pair = connect(delay(7, net.clock));
            for (const { session } of Object.values(pair)) {
              session.renegotiate().subscribe();
              echo(pair, 'meanwhile');
              net.advance(10_000);
            }
            expect(echo(pair, 'after')).to.deep.equal(['meanwhile', 'meanwhile', 'after']);
            expect(pair.client.of('renegotiated').length).to.be.at.least(2);
          });

          it('may delay the last message and close_notify, which are still taken', () => {
            const pair = connect(delay(7, net.clock));
            pair.client.session.send('last');
            pair.client.session.close();
            net.advance(1000);
            expect([
              pair.server.received,
              pair.server.closings[0].reason,
              pair.client.completed,
            ]).to.deep.equal([['last'], 'peer', true]);
          });

          for (const action of ['close', 'renegotiate']) {
            it(`may ${action} at a message, which still passes`, () => {
              let count = 0;
              const pair = connect(
                tap((record) => isData(record) && count++ === 0 && record.session[action]()?.subscribe()),
              );
              const received = echo(pair, 'hello');
              const isTaken = action === 'close' && direction === 'inbound';
              expect(
                side === 'client' && direction === 'outbound' ? pair.server.received : received,
              ).to.deep.equal(isTaken ? [] : ['hello']);
              expect(pair[side].closings.map(({ reason }) => reason)).to.deep.equal(
                action === 'close' ? ['local'] : [],
              );
            });
          }

          it('closes the session with hook_failed when it throws', () => {
            const cause = new Error('broken');
            const pair = connect(
              onData(() => {
                throw cause;
              }),
            );
            echo(pair, 'hello');
            expect(pair[side].closings[0].error).to.include({ code: 'hook_failed', cause });
            expect(pair[side === 'client' ? 'server' : 'client'].closings[0].error.alert).to.equal(
              'internal_error',
            );
            expect(pair.server.error).to.equal(undefined);
          });
        });
      }
    }
  }

  for (const protocol of PROTOCOLS) {
    it(`drops heartbeats, and the peer is found dead (${protocol})`, () => {
      new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected)).run(
        ({ expectObservable }) => {
          const link = simulatedLink({ delay: 1 });
          const outbound = filter((record) => record.type !== ContentType.heartbeat);
          const server = link.server.pipe(
            dtlsServer({ psk: PSK, protocol, stages: { outbound } }),
            switchMap(() => NEVER),
          );
          const options = { psk: PSK, heartbeat: { idle: 1000 }, retransmission: { initial: 100, limit: 1 } };
          const states = link.client.pipe(
            dtlsClient(options),
            switchMap(liveness()),
            map(({ state }) => state[0]),
            catchError(({ code }) => of(code[0])),
          );
          expectObservable(server, '^ 2s !').toBe('');
          // The last record from the server ends the handshake of 1.2, or acknowledges that of 1.3.
          expectObservable(states).toBe('1106ms s 199ms (dp|)');
        },
      );
    });
  }

  describe('on a server with two clients', () => {
    function connect(stages) {
      const world = new World();
      const server = world.server({ psk: PSK, stages });
      const clients = [world.client(), world.client()];
      world.advance(100);
      return { world, server, clients };
    }

    it('is subscribed once, and its records keep their peers', () => {
      let subscriptions = 0;
      const pairs = (records) =>
        records.pipe(
          tap({ subscribe: () => subscriptions++ }),
          multicast((all) =>
            merge(
              all.pipe(filter((one) => !isData(one))),
              all.pipe(filter(isData), bufferCount(2), mergeAll()),
            ),
          ),
          shout,
        );
      const { world, clients } = connect({ inbound: pairs, outbound: pairs });
      clients.forEach(({ session }, index) => session.send('ab'[index]));
      world.advance(100);
      expect([subscriptions, ...clients.map(({ received }) => received)]).to.deep.equal([2, ['A'], ['B']]);
    });

    it('closes only the session whose record made it throw, and goes on for the other', () => {
      const { world, server, clients } = connect({
        inbound: onData((record) => (JSON.parse(text(record.payload)), record)),
      });
      clients[0].session.send('{');
      clients[1].session.send('1');
      world.advance(100);
      expect([server.closings.length, clients[1].received, server.error]).to.deep.equal([
        1,
        ['1'],
        undefined,
      ]);
    });

    it('closes every session for an error that no record has caused, and serves the next client', () => {
      const world = new World();
      const failing = (records) =>
        merge(records, timer(1000, world.clock).pipe(map(() => expect.fail('broken'))));
      const { server } = world.connect({ psk: PSK, stages: { inbound: failing } });
      world.client();
      world.advance(1000);
      expect(server.closings.map(({ error }) => error.code)).to.deep.equal(['hook_failed', 'hook_failed']);
      const late = world.client();
      world.advance(100);
      expect(world.echoes(late)).to.equal(true);
    });

    it('passes nothing once it has completed', () => {
      const { server, clients } = connect({ outbound: take(1) });
      expect([server.error, ...clients.map(({ sessions }) => sessions.length)]).to.deep.equal([
        undefined,
        0,
        0,
      ]);
    });

    for (const [what, stage] of Object.entries({
      'no record': onData(() => 42),
      'text as a payload': onData((record) => ({ ...record, payload: 'a' })),
    })) {
      it(`names the mistake when it emits ${what}`, () => {
        const { world, server, clients } = connect({ inbound: stage });
        world.echoes(clients[0]);
        expect(server.closings[0].error.message).to.include('{ ...record, payload }');
      });
    }

    it('may send on the session of a record, and close it', () => {
      const inbound = tap(
        (record) => isData(record) && [record.session.send('seen'), record.session.close()],
      );
      const { world, clients } = connect({ inbound });
      world.echoes(clients[0]);
      expect([clients[0].received, clients[0].closings[0].reason]).to.deep.equal([['seen'], 'peer']);
    });
  });

  describe('and nonces', () => {
    const numbersOf = (world) =>
      world.packets
        .filter(fromServer)
        .flatMap(({ data }) => plainRecordsOf(data))
        .filter(({ epoch }) => epoch === 1)
        .map(({ sequence }) => sequence);

    it('gives each copy a number of its own, whatever fields it carries', () => {
      const world = new World();
      const outbound = mergeMap((record) =>
        isData(record) ? of(record, { ...record, epoch: 0, sequence: 1 }, record) : of(record),
      );
      const { client } = world.connect({ psk: PSK, stages: { outbound } });
      world.echoes(client);
      expect([numbersOf(world), client.received.length]).to.deep.equal([[0, 1, 2, 3], 3]);
    });

    it('seals nothing that it has held back under a key that has been handed over', () => {
      const world = new World();
      const [when, parcels] = [new Subject(), []];
      const store = {
        put: (_, parcel) => timer(500, world.clock).pipe(tap(() => parcels.push(parcel))),
        take: () => undefined,
        claim: () => true,
      };
      const outbound = mergeMap((record) =>
        isData(record) ? of(record).pipe(delay(50, world.clock)) : of(record),
      );
      const { server } = world.connect({
        psk: PSK,
        handover: { store, keys: [new Uint8Array(32).fill(1)], when },
        stages: { outbound },
      });
      for (const message of 'abc') server.session.send(message);
      when.next();
      world.advance(1000);
      expect([numbersOf(world), parcels.length, server.counts.drops.unsent]).to.deep.equal([[0], 1, 3]);
    });
  });

  it('ends a session of TLS from which it has dropped a KeyUpdate', () => {
    const net = new Connections('tcp', 10, '1.3');
    const inbound = filter(({ type, session }) => !session || type !== ContentType.handshake);
    const { server, client } = net.connect({ psk: PSK, heartbeat: false, stages: { inbound } });
    client.session.renegotiate().subscribe();
    net.advance(70_000);
    expect(server.closings[0].error.message).to.include('stages.inbound');
  });

  it('keeps a client that has closed for two seconds at most, if it never completes', () => {
    const world = new World();
    const { client } = world.connect(undefined, {
      psk: PSK,
      stages: { outbound: (records) => merge(records, NEVER) },
    });
    client.session.close();
    expect([1999, 1].map((time) => (world.advance(time), client.completed))).to.deep.equal([false, true]);
  });

  it('is not changed by a sender that fills its buffer anew', () => {
    const world = new World();
    const { client } = world.connect(undefined, { psk: PSK, stages: { outbound: delay(5, world.clock) } });
    const buffer = bytesOf('a');
    client.session.send(buffer);
    buffer.fill(0);
    world.advance(100);
    expect(client.received).to.deep.equal(['a']);
  });

  it('still packs a flight into one datagram', () => {
    const sizes = [undefined, tap()].map((outbound) => {
      const world = new World();
      world.connect({ psk: PSK, stages: { outbound } });
      return world.packets.map(({ data }) => data.length);
    });
    expect(sizes[1]).to.deep.equal(sizes[0]);
  });

  it('drops a record that it has made too large, and says so', () => {
    const world = new World();
    const outbound = onData((record) => ({ ...record, payload: new Uint8Array(70_000) }));
    const { client } = world.connect(undefined, { psk: PSK, stages: { outbound } });
    expect([world.echoes(client), client.counts.drops]).to.deep.equal([false, { overflow: 1 }]);
  });

  for (const [stages, name] of [
    [{ inbound: 1 }, 'stages.inbound'],
    [{ outgoing: tap() }, 'stages.outgoing'],
    [tap(), 'stages'],
  ]) {
    it(`throws at once for a wrong ${name}`, () => {
      for (const operator of [dtlsClient, dtlsServer, tlsClient]) {
        expect(() => operator({ psk: PSK, stages })).to.throw(name);
      }
    });
  }
});
