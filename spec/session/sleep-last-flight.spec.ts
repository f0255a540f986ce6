import { expect } from 'chai';
import { Device, Message } from '../support/device.js';
import { World } from '../support/world.js';
import { AFTER, gateway, sleepStore } from './sleep-support.js';

describe('the last flight of 1.2, on a server whose sessions sleep (RFC 6347 §4.2.4)', () => {
  function connect() {
    const [world, store] = [new World(), sleepStore()];
    gateway(world, store);
    const device = new Device(world).connect();
    return { store, device, answers: () => device.messages(Message.finished).length - 1 };
  }

  it('keeps the session awake for four minutes once the peer has asked for it', () => {
    const { store, device, answers } = connect();
    device.repeatFinished();
    device.wait(239_000);
    expect(store.sleeping).to.be.empty;
    device.repeatFinished();
    expect(answers()).to.equal(2);
    device.wait(241_000);
    expect(store.sleeping).to.have.length(1);
  });

  it('is not sent again once the session has fallen asleep', () => {
    const { store, device, answers } = connect();
    device.wait(AFTER + 1000);
    expect(store.sleeping).to.have.length(1);
    device.repeatFinished();
    device.wait(1000);
    device.repeatFinished();
    expect(answers()).to.equal(0);
  });

  it('keeps the session awake for a peer that asks with copies of its records', () => {
    const { store, device, answers } = connect();
    device.wait(AFTER - 1000);
    device.send(device.lastFlight);
    expect(answers()).to.equal(1);
    device.wait(2 * AFTER);
    expect(store.sleeping).to.be.empty;
    device.send(device.lastFlight);
    expect(answers()).to.equal(2);
  });
});
