import { expect } from 'chai';
import { decodeFragments, encodeMessage } from '../../../lib/messages/message.js';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import { ackBurst, decodeAck, UnackedRecords } from '../../../lib/tls13/acks.js';
import { toHex } from '../crypto/support.js';

describe('an ACK', () => {
  const numbers = [
    { epoch: 2, sequence: 1 },
    { epoch: 0, sequence: 2 ** 40 },
    { epoch: 2, sequence: 0 },
  ];

  it('lists 64-bit epochs and numbers, in increasing order (RFC 9147 §7)', () => {
    const [{ type, payload }] = ackBurst(numbers, new WriteEpoch(), 1200).records;
    expect([type, toHex(payload.subarray(0, 18))]).to.deep.equal([
      26,
      '0030' + '0'.repeat(16) + '0000010000000000',
    ]);
    expect(decodeAck(payload)).to.deep.equal([numbers[1], numbers[2], numbers[0]]);
  });

  it('is split to fit a datagram', () => {
    expect(
      ackBurst(numbers, new WriteEpoch(), 13 + 34).records.map(({ payload }) => payload.length),
    ).to.deep.equal([34, 18]);
  });

  it('may be empty, but not malformed', () => {
    expect([[0, 0], [], [0, 16], [0, 1, 0]].map((bytes) => decodeAck(Uint8Array.from(bytes)))).to.deep.equal([
      [],
      undefined,
      undefined,
      undefined,
    ]);
  });
});

describe('the unacknowledged records of a flight', () => {
  let unacked;
  beforeEach(() => {
    unacked = new UnackedRecords();
    unacked.add([
      {
        type: 22,
        payload: encodeMessage({ type: 11, sequence: 1, body: new Uint8Array(600) }),
        epoch: new WriteEpoch(2),
      },
    ]);
  });

  /** Sends what is pending in fragments of this size, and returns their offsets. */
  const send = (size) =>
    unacked
      .burst(size + 25)
      .records.map((record) => record.epoch.seal(record) && decodeFragments(record.payload)[0].offset);
  const ack = (...sequences) =>
    unacked.acknowledge(
      sequences.map((sequence) => ({ epoch: 2, sequence })),
      true,
    );

  it('leaves out what any transmission has delivered', () => {
    expect(send(200)).to.deep.equal([0, 200, 400]);
    ack(1);
    expect(send(200)).to.deep.equal([0, 400]);
    ack(0, 4, 99);
    expect(unacked.isSettled).to.be.true;
  });

  it('takes a late ACK for a fragment that has been cut smaller since', () => {
    send(300);
    expect(send(150)).to.deep.equal([0, 150, 300, 450]);
    ack(0, 5);
    expect(send(150)).to.deep.equal([300]);
  });

  it('takes a late ACK for a fragment that has been cut smaller twice', () => {
    send(300);
    send(150);
    send(75);
    ack(1);
    expect(send(75)).to.deep.equal([0, 75, 150, 225]);
  });

  it('takes no unprotected word for a protected record', () => {
    send(600);
    unacked.acknowledge([{ epoch: 2, sequence: 0 }], false);
    expect(unacked.isSettled).to.be.false;
  });
});
