import { expect } from 'chai';
import { noop } from 'rxjs';
import { Reassembler } from '../../../lib/messages/reassembler.js';
import { bytes, filled, opened, piece } from '../../operators/support.js';
import { expectCode } from '../codec/support.js';

describe('Reassembler', () => {
  let reassembler, drops;
  beforeEach(() => {
    drops = [];
    reassembler = new Reassembler({
      firstSequence: 0,
      epoch: 0,
      maxMessage: 100,
      maxTotal: 250,
      onRepeat: noop,
    });
  });
  const onDrop = (reason) => drops.push(reason);
  const add = (sequence, body, { type = 11, epoch = 0, start = 0, end = body.length } = {}) =>
    reassembler.add(opened('handshake', piece({ type, sequence, body }, start, end), epoch), onDrop);

  it('takes a message of maxMessage, and refuses a longer one by its header alone', () => {
    add(0, filled(100));
    expect(reassembler.take().body).to.have.length(100);
    expect(() => add(1, filled(101), { end: 0 })).to.throw('limits.handshakeMessage is 100');
  });

  it('counts delivered, queued and unfinished messages against maxTotal', () => {
    add(0, filled(100));
    reassembler.take();
    add(2, filled(100));
    add(3, filled(50), { end: 1 });
    expectCode(() => add(1, filled(1)), 'limit_exceeded');
  });

  it('charges nothing for a retransmission', () => {
    for (let round = 0; round < 10; round++) add(0, filled(100), { end: 50 });
    add(0, filled(100), { start: 50 });
    expect(reassembler.take().body).to.have.length(100);
  });

  it('does not take repeated bytes for missing ones', () => {
    add(0, filled(20), { end: 10 });
    add(0, filled(20), { end: 10 });
    add(0, filled(20), { start: 11 });
    expect(reassembler.take()).to.be.undefined;
  });

  it('drops a message that is more than 8 ahead, whatever length it claims', () => {
    add(8, filled(1));
    add(9, filled(1000));
    expect(drops).to.deep.equal(['unexpected']);
  });

  it('lets no more than 64 messages through, although they are empty', () => {
    let taken = 0;
    for (let sequence = 0; sequence < 100; sequence++) {
      add(sequence, bytes());
      if (reassembler.take()) taken++;
    }
    expect(taken).to.equal(64);
  });

  it('lets the real message displace a stray fragment of another length or type', () => {
    add(0, filled(30, 1), { end: 5 });
    add(0, filled(10, 2), { end: 5, type: 12 });
    add(0, filled(10, 3), { start: 5 });
    expect(reassembler.take()).to.be.undefined;
    add(0, filled(10, 3), { end: 5 });
    expect(reassembler.take()).to.deep.equal({ type: 11, sequence: 0, epoch: 0, body: filled(10, 3) });
  });

  it('lets no unprotected byte into a protected message', () => {
    reassembler.add(opened('changeCipherSpec', bytes(1), 0), onDrop);
    add(0, filled(12, 6), { start: 6 });
    add(0, filled(12, 1), { end: 6, epoch: 1 });
    add(0, filled(12, 6), { start: 6 });
    expect(reassembler.take()).to.be.undefined;
    add(0, filled(12, 1), { start: 6, epoch: 1 });
    expect(reassembler.take()).to.deep.include({ epoch: 1, body: filled(12, 1) });
    expect(drops).to.deep.equal(['unexpected']);
  });

  it('drops a fragment that reaches past its message', () => {
    reassembler.add(opened('handshake', bytes(11, [0, 0, 2], [0, 0], [0, 0, 1], [0, 0, 2], 7, 7), 0), onDrop);
    expect(drops).to.deep.equal(['malformed']);
  });
});
