import { expect } from 'chai';
import { BehaviorSubject, map, of, ReplaySubject, Subject } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { DtlsError, fleet } from '../../index.js';
import { text } from '../support/world.js';

const textOf = (data) => (typeof data === 'string' ? data : text(data));

/** As much of a `Session` as a fleet uses. What is done to it goes to `log`. */
export class FakeSession extends Subject {
  isOpen = true;
  isImported = false;
  maxLength = Infinity;
  whenClosed = new ReplaySubject(1);
  status = new BehaviorSubject('alive');
  writable = of(undefined);
  log = [];
  peer;

  constructor(name, traits = {}) {
    super();
    this.peer = { name, identity: { type: 'psk' }, address: { host: '192.0.2.7', port: 1 } };
    Object.assign(this, traits);
  }

  send(data) {
    if (data.length > this.maxLength) throw new DtlsError('message_too_large', 'Too large.');
    this.log.push(textOf(data));
  }

  close() {
    if (this.isOpen) this.log.push('closed');
    this.end('local');
  }

  says(message) {
    this.next({ type: 'message', data: new TextEncoder().encode(message) });
  }

  end(reason) {
    if (!this.isOpen) return;
    this.isOpen = false;
    for (const subject of [this.whenClosed, this]) of({ type: 'closed', reason }).subscribe(subject);
  }
}

/** An event in a few words, such as `pump dropped expired start`. */
export function spell({ name, type, reason, data, error }) {
  const words = [name, type, reason ?? error?.code, data && textOf(data)];
  return words.filter((word) => word !== undefined).join(' ');
}

/**
 * Runs a fleet, and compares what happens with a picture. One frame is 1 ms.
 *
 * - `server`: the sessions, by their letters in `values`.
 * - `actions`: when to call the functions that `values` has under these letters. Each is given the fleet.
 * - `events`: what the fleet emits, as `spell` has it, or what `view` makes of the fleet.
 * - `options` is given the helpers of `TestScheduler`.
 */
export function expectFleet(picture, values) {
  const { server = '', actions = '', events, listen, options = () => ({}) } = picture;
  const { view = (devices) => devices.pipe(map(spell)) } = picture;
  const scheduler = new TestScheduler((actual, expected) => expect(actual).to.deep.equal(expected));
  scheduler.run((helpers) => {
    const devices = fleet(helpers.hot(server, values), options(helpers));
    helpers.expectObservable(view(devices), listen).toBe(events, values);
    helpers.hot(actions, values).subscribe((action) => action(devices));
  });
}
