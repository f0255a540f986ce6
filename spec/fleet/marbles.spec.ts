import { expect } from 'chai';
import { defer, EMPTY, ignoreElements, map, merge, NEVER, retry, Subject, tap, throwError } from 'rxjs';
import { DtlsError, fleet, liveness, messages, request, sendTo } from '../../index.js';
import { observe } from '../support/marbles.js';
import { Clock, text } from '../support/world.js';
import { expectFleet, FakeSession, spell } from './support.js';

const storeFailed = new DtlsError('store_failed', 'The store is down.');

describe('fleet, in marbles', () => {
  let pump, next, woken, door, values;

  beforeEach(() => {
    [pump, next, door] = ['pump', 'pump', 'door'].map((name) => new FakeSession(name));
    woken = new FakeSession('pump', { isImported: true });
    values = {
      // Sessions.
      p: pump,
      n: next,
      w: woken,
      d: door,
      // Actions.
      1: (devices) => devices.send('pump', 'one'),
      2: (devices) => devices.send('pump', 'two'),
      3: (devices) => devices.send('pump', 'three'),
      k: (devices) => devices.disconnect('pump'),
      q: (devices) => devices.close(),
      x: () => pump.end('dead'),
      z: () => pump.end('asleep'),
      // Events.
      C: 'pump connected',
      D: 'door connected',
      L: 'pump disconnected local',
      R: 'pump disconnected replaced',
      X: 'pump disconnected dead',
      Z: 'pump disconnected asleep',
      F: 'pump wake_failed store_failed',
    };
  });

  const check = (picture, more = {}) => expectFleet(picture, { ...values, ...more });

  describe('its events', () => {
    it('are those of all sessions, each under its name', () => {
      check(
        { server: '-pd', actions: '---abx', events: '-CDABX' },
        {
          a: () => door.says('open'),
          b: () => pump.says('on'),
          A: 'door message open',
          B: 'pump message on',
        },
      );
    });

    it('show a newer session in place of an older one, which is closed', () => {
      check({ server: '-p-n', actions: '--1-----2', events: '-C-(RC)' });
      expect([pump.log, next.log]).to.deep.equal([['one', 'closed'], ['two']]);
    });

    it('give the true reason for an older session that had just ended by itself', () => {
      const a = () => {
        pump.isOpen = false;
        pump.whenClosed.next({ type: 'closed', reason: 'dead' });
      };
      check({ server: '-p-n', actions: '--a', events: '-C-(XC)' }, { a });
    });

    it('show an imported session refused beside one that made its handshake here', () => {
      check({ server: '-p-w', actions: '----1', events: '-C-A' }, { A: 'pump refused session_replaced' });
      expect([pump.log, woken.log]).to.deep.equal([['one'], ['closed']]);
    });

    it('show an imported session replaced by any newer one', () => {
      pump.isImported = true;
      check({ server: '-p-w----n', events: '-C-(RC)-(RC)' });
    });

    it('come in one order for all, though a subscriber causes one', () => {
      const view = (devices) =>
        merge(
          devices.pipe(
            tap(({ type }) => type === 'connected' && devices.disconnect('pump')),
            map(({ type }) => `first: ${type}`),
          ),
          devices.get('pump').pipe(map(({ type }) => `second: ${type}`)),
        );
      check(
        { server: '-p', events: '-(ABEG)', view },
        {
          A: 'first: connected',
          B: 'second: connected',
          E: 'first: disconnected',
          G: 'second: disconnected',
        },
      );
    });
  });

  describe('send', () => {
    it('waits for a device that is away, and keeps the order ahead of what greets it', () => {
      const view = (devices) => devices.pipe(tap(values[3].bind(null, devices)), map(spell));
      check({ server: '---p', actions: '12', events: '---C', view });
      expect(pump.log).to.deep.equal(['one', 'two', 'three']);
    });

    it('waits again after a session has ended', () => {
      check({ server: 'p---n', actions: '-x1', events: 'CX--C' });
      expect([pump.log, next.log]).to.deep.equal([[], ['one']]);
    });

    it('keeps a copy', () => {
      const buffer = Buffer.from('old');
      const a = (devices) => (devices.send('pump', buffer), buffer.write('new'));
      check({ server: '-p', actions: 'a', events: '-C' }, { a });
      expect(pump.log).to.deep.equal(['old']);
    });

    it('reports each message at its own expiry, and sends the rest', () => {
      check(
        { server: '--------p', actions: '1-2--3', events: '-----A-BC', options: () => ({ expiry: 5 }) },
        { A: 'pump dropped expired one', B: 'pump dropped expired two' },
      );
      expect(pump.log).to.deep.equal(['three']);
    });

    it('waits five minutes by default', () => {
      check({ actions: '1', events: '5m A' }, { A: 'pump dropped expired one' });
    });

    it("reports what is beyond a device's share, which leaves room for other devices", () => {
      check(
        { server: '----pd', actions: '123a', events: '--A-CD', options: () => ({ queue: { messages: 2 } }) },
        { a: (devices) => devices.send('door', 'shut'), A: 'pump dropped overflow three' },
      );
      expect([pump.log, door.log]).to.deep.equal([['one', 'two'], ['shut']]);
    });

    it('reports what is beyond the bound for all, until there is room again', () => {
      check(
        { server: '---p-d', actions: '12a-a', events: '--AC-D', options: () => ({ queue: { bytes: 1100 } }) },
        { a: (devices) => devices.send('door', 'shut'), A: 'door dropped overflow shut' },
      );
      expect(door.log).to.deep.equal(['shut']);
    });

    it('reports a message that is too large, for a device that comes later or is there', () => {
      pump.maxLength = 3;
      check(
        { server: '---p', actions: '132-----3', events: '---(CA)-A' },
        { A: 'pump dropped refused three' },
      );
      expect(pump.log).to.deep.equal(['one', 'two']);
    });

    it('keeps the rest for the next session if one ends midway', () => {
      pump.send = () => pump.end('dead');
      check({ server: '--p----n', actions: '12', events: '--(CX)-C' });
      expect(next.log).to.deep.equal(['two']);
    });
  });

  describe('waking', () => {
    /** Each call of `wake` gives the next picture, and is to be subscribed as `listens` says. */
    function wakes(...attempts) {
      return ({ cold, expectSubscriptions }, more = {}) => {
        const left = attempts.map(([picture, listens, error = storeFailed]) => {
          const attempt = cold(picture, values, error);
          expectSubscriptions(attempt.subscriptions).toBe(listens);
          return attempt;
        });
        return { wake: () => left.shift() ?? throwError(() => new Error('One wake too many')), ...more };
      };
    }

    it('is asked for once for several messages, which the woken session gets', () => {
      check({
        server: 'p------w',
        actions: '-z123',
        events: 'CZ-----C',
        options: wakes(['------w|', '--^----!']),
      });
      expect(woken.log).to.deep.equal(['one', 'two', 'three']);
    });

    it('is asked for anew by the next message if nobody slept', () => {
      const options = wakes(['-|', '^!'], ['-|', '---^!']);
      check({ server: '------p', actions: '1--2', events: '------C', options });
    });

    it('begins when a session that was already closing turns out to be asleep', () => {
      const a = () => (pump.isOpen = false);
      const b = () => pump.next({ type: 'closed', reason: 'asleep' });
      const options = wakes(['---', '---^-!']);
      check({ server: 'p----w', actions: '-a1b', events: 'C--Z-C', options }, { a, b });
      expect(woken.log).to.deep.equal(['one']);
    });

    it('backs off after store_failed, also for a new message, until the device is back', () => {
      const options = wakes(['#', '(^!)'], ['#', '250ms (^!)'], ['#', '750ms (^!)'], ['-', '1750ms ^!']);
      check({ server: '1751ms w', actions: '1-2', events: 'F 249ms F 499ms F 1s C', options });
      expect(woken.log).to.deep.equal(['one', 'two']);
    });

    it('stops when the message expires, whose report has the failure as its cause', () => {
      const attempts = wakes(['#', '(^!)'], ['#', '250ms (^!)']);
      const view = (devices) => devices.pipe(map(({ error }) => [error.code, error.cause]));
      check(
        {
          actions: '1',
          events: 'A 249ms A 49ms B',
          options: (helpers) => attempts(helpers, { expiry: 300 }),
          view,
        },
        { A: ['store_failed', undefined], B: ['timeout', storeFailed] },
      );
    });

    it('reports a refusal, and does not try again', () => {
      const options = wakes(['-#', '^!', new DtlsError('unknown_psk_identity', 'Revoked.')]);
      check(
        { actions: '1', events: '-A 299998ms B', options },
        { A: 'pump wake_failed unknown_psk_identity', B: 'pump dropped expired one' },
      );
    });

    it('makes no noise for a server that has been piped further, but names that on expiry', () => {
      const view = (devices) =>
        devices.pipe(map(({ error }) => [error.cause.code, /straight from dtlsServer/.test(error.message)]));
      check({ actions: '1k', events: '5m A', view }, { A: ['invalid_option', true] });
    });

    it('survives a wake that throws', () => {
      const options = () => ({ wake: () => JSON.parse('{') });
      check({ server: '-p', actions: '1', events: 'AC', options }, { A: 'pump wake_failed hook_failed' });
    });

    it('lets disconnect close a sleeper, behind the earlier messages and ahead of the later', () => {
      const options = wakes(['-', '^--!'], ['|', '---(^!)']);
      check({ server: '---w----n', actions: '1k2', events: '---(CL)-C', options });
      expect([woken.log, next.log]).to.deep.equal([['one', 'closed'], ['two']]);
    });

    it('lets disconnect spare a session from a later handshake, and forget a device that did not sleep', () => {
      check({ server: '--p', actions: 'k', events: '--C', options: wakes(['-', '^-!']) });
      check({ server: '--w', actions: 'k', events: '--C', options: wakes(['-|', '^!']) });
      expect([pump.log, woken.log]).to.deep.equal([[], []]);
    });

    it('reports a disconnect that the store has held up until its expiry', () => {
      const attempts = wakes(['#', '(^!)']);
      const options = (helpers) => attempts(helpers, { expiry: 3, queue: { messages: 0 } });
      check({ actions: 'kk', events: 'F--A', options }, { A: 'pump wake_failed timeout' });
    });
  });

  describe('a device', () => {
    const viewOf = (operate) => (devices) => operate(devices.get('pump'));

    it('has the messages of its name over all its sessions', () => {
      check(
        { server: 'pd---n', actions: '--abx-c', events: '--A---B', view: viewOf(messages('utf8')) },
        { a: () => pump.says('1'), b: () => door.says('2'), c: () => next.says('3'), A: '1', B: '3' },
      );
    });

    it('has their liveness events', () => {
      const beat = { type: 'liveness', state: 'alive', rtt: 3 };
      check(
        { server: 'p-n', actions: '-a-b', events: '-A-A', view: viewOf(liveness()) },
        { a: () => pump.next(beat), b: () => next.next(beat), A: { ...beat, name: 'pump' } },
      );
    });

    it('has a status, which a replacement does not disturb', () => {
      check(
        {
          server: '-p---nw',
          actions: '--ab---cq',
          events: 'ABSB---A|',
          view: (devices) => merge(devices.pipe(ignoreElements()), devices.get('pump').status),
        },
        {
          a: () => pump.status.next('silent'),
          b: () => pump.status.next('alive'),
          c: () => next.end('peer'),
          A: 'away',
          B: 'alive',
          S: 'silent',
        },
      );
    });

    it('takes sendTo while it is away and across sessions, until the fleet closes', () => {
      const commands = new Subject();
      const view = viewOf((device) => merge(device.pipe(messages()), commands.pipe(sendTo(device))));
      check(
        { server: '-p---n', actions: 'a-axa-q', events: '------|', view },
        { a: () => commands.next('go') },
      );
      expect([pump.log, next.log]).to.deep.equal([
        ['go', 'go'],
        ['go', 'closed'],
      ]);
    });

    it('is woken by a request, and answers it', () => {
      const options = ({ cold, expectSubscriptions }) => {
        const attempt = cold('-');
        expectSubscriptions(attempt.subscriptions).toBe('^-!');
        return { wake: () => attempt };
      };
      const view = viewOf((device) => request(device, 'level?').pipe(map(text)));
      check(
        { server: '--w', actions: '----a', events: '----(A|)', options, view },
        { a: () => woken.says('7'), A: '7' },
      );
      expect(woken.log[0]).to.equal('level?');
    });

    it('is not asked a question whose request has timed out', () => {
      const a = (devices) => observe(request(devices.get('pump'), 'level?', { timeout: 2 }));
      check({ server: '----p', actions: 'a', events: '----C' }, { a });
      expect(pump.log).to.be.empty;
    });
  });

  describe('its end', () => {
    it('comes once the server has completed and the last session has gone', () => {
      check({ server: 'p|', actions: '--1x', events: 'C--(X|)' });
      expect(pump.log).to.deep.equal(['one']);
    });

    for (const [name, server, actions, last] of [
      ['by close', 'd', '1-q', '|'],
      ["by the server's error", 'd-#', '1', '#'],
    ]) {
      it(`${name} closes the sessions, and reports them and what waits`, () => {
        check(
          { server, actions, events: `D-(AB${last})` },
          { A: 'door disconnected local', B: 'pump dropped closed one' },
        );
        expect(door.log).to.deep.equal(['closed']);
      });
    }

    it('by unsubscribing closes the sessions of a shared server too', () => {
      check({ server: 'p', events: 'C', listen: '^-!' });
      expect(pump.log).to.deep.equal(['closed']);
    });
  });
});

describe('fleet', () => {
  let clock, server;
  const make = (options = {}) => fleet(server, { scheduler: clock, ...options });
  beforeEach(() => ([clock, server] = [new Clock(), new Subject()]));

  it('subscribes to the server for its first subscriber, and lets go of all with its last', () => {
    const [revoked, attempt] = [new Subject(), new Subject()];
    const devices = make({ keys: { revoked }, wake: () => attempt });
    const held = () => [server.observers.length, revoked.observed, attempt.observed, clock.pending];
    devices.send('pump', 'start');
    const fan = devices.get('fan');
    for (const passive of [fan.status, fan.writable, fan.whenClosed]) observe(passive);
    expect(held()).to.deep.equal([0, false, false, 0]);
    const [first, second] = [observe(devices.get('door')), observe(devices)];
    first.subscription.unsubscribe();
    expect(held()).to.deep.equal([1, true, true, 1]);
    second.subscription.unsubscribe();
    expect(held()).to.deep.equal([0, false, false, 0]);
  });

  it('tells its next subscriber what has expired meanwhile, and throws where nobody would hear', () => {
    const devices = make({ expiry: 10, queue: { messages: 1 } });
    devices.send('pump', 'start');
    expect(() => devices.send('pump', 'stop'))
      .to.throw('queue.messages')
      .with.property('code', 'send_queue_full');
    clock.advance(10);
    expect(observe(devices).values.map(spell)).to.deep.equal(['pump dropped expired start']);
  });

  it('starts anew under retry', () => {
    const attempts = [throwError(() => new Error('in use')), server];
    const devices = fleet(
      defer(() => attempts.shift()),
      { scheduler: clock },
    );
    const seen = observe(devices.pipe(retry(1)));
    server.next(new FakeSession('pump'));
    expect([seen.values.map(spell), [...devices.sessions.keys()]]).to.deep.equal([
      ['pump connected'],
      ['pump'],
    ]);
  });

  it('stays closed', () => {
    server = EMPTY;
    const devices = make();
    const pump = devices.get('pump');
    expect([pump.isOpen, observe(devices).completed, pump.isOpen]).to.deep.equal([true, true, false]);
    expect([pump, pump.writable, pump.whenClosed].map((one) => observe(one).completed)).not.to.include(false);
    expect(() => pump.send('start'))
      .to.throw()
      .with.property('code', 'session_closed');
  });

  it('wakes at most 64 devices at a time, in turn, and none whose message has expired', () => {
    const attempts = new Map();
    const devices = make({ expiry: 10, wake: (name) => attempts.set(name, new Subject()).get(name) });
    observe(devices);
    for (let index = 0; index < 100; index++) devices.send(`${index}`, 'report');
    expect(attempts.size).to.equal(64);
    attempts.get('3').complete();
    attempts.get('4').error(storeFailed);
    expect([...attempts.keys()].slice(63)).to.deep.equal(['63', '64', '65']);
    clock.advance(10);
    expect([attempts.size, clock.pending]).to.deep.equal([66, 0]);
    expect([...attempts.values()].filter(({ observed }) => observed)).to.be.empty;
  });

  it('ends the session of a revoked PSK, and not that of a certificate with the same name', () => {
    const revoked = new Subject();
    const seen = observe(make({ keys: { revoked } }));
    const [pump, door] = [new FakeSession('pump'), new FakeSession('door')];
    door.peer.identity = { type: 'x509' };
    for (const session of [pump, door]) server.next(session);
    for (const name of ['pump', 'door', 'fan']) revoked.next(name);
    expect(seen.values.slice(2).map(spell)).to.deep.equal(['pump disconnected error']);
    revoked.error('lost');
    expect([seen.error, door.isOpen]).to.deep.equal(['lost', false]);
  });

  it('refuses a session that its keys fail to judge, and goes on', () => {
    const seen = observe(make({ keys: { revoked: NEVER, isRevoked: () => JSON.parse('{') } }));
    const pump = new FakeSession('pump');
    server.next(pump);
    expect([seen.values.map(spell), seen.error]).to.deep.equal([['pump refused hook_failed'], undefined]);
    expect(pump.isOpen).to.be.false;
  });

  it('throws at once for a wrong option or argument', () => {
    const devices = make();
    const attempts = {
      server: () => fleet([]),
      expires: () => make({ expires: 1 }),
      expiry: () => make({ expiry: Infinity }),
      anonymous: () => make({ anonymous: 'yes' }),
      keys: () => make({ keys: new Map() }),
      'queue.messages': () => make({ queue: { messages: 1.5 } }),
      'queue.bytes': () => make({ queue: { bytes: -1 } }),
      wake: () => make({ wake: server }),
      scheduler: () => make({ scheduler: {} }),
      name: () => devices.send(7, 'start'),
    };
    for (const [name, attempt] of Object.entries(attempts)) expect(attempt).to.throw(`Option "${name}"`);
    expect(() => devices.send('pump', 7)).to.throw('must be a Uint8Array or a string');
  });
});
