import { WriteEpoch } from '../../lib/record/epoch.js';
import { ContentType, fragment } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { filled, piece } from './support.js';

describe('fragment', () => {
  const epoch = new WriteEpoch();
  const burst = (type, ...payloads) => ({
    records: payloads.map((payload) => ({ type: ContentType[type], payload, epoch })),
    datagramSize: 225,
  });
  const message = (length) => ({ type: 11, sequence: 1, body: Uint8Array.from({ length }, (_, i) => i) });
  // The two headers take 25 bytes, so a datagram holds 200 of a message.
  const [small, full, large] = [75, 200, 450].map(message);
  const check = (a, A = a) =>
    expectMarbles(fragment, { source: '-a-|', output: '-A-|', listen: '^--!' }, { a, A });

  it('cuts a large handshake message to fit (RFC 6347 §4.2.3)', () => {
    check(
      burst('handshake', piece(large)),
      burst('handshake', piece(large, 0, 200), piece(large, 200, 400), piece(large, 400)),
    );
  });

  it('fills the room that an earlier message has left', () => {
    check(
      burst('handshake', piece(small), piece(large)),
      burst('handshake', piece(small), piece(large, 0, 100), piece(large, 100, 300), piece(large, 300)),
    );
  });

  it('leaves a message whole that fits in a datagram of its own', () => {
    check(burst('handshake', piece(small), piece(full)));
  });

  it("cuts to the peer's record size limit, although the datagram has room (RFC 8449 §4)", () => {
    const limited = new WriteEpoch(1, undefined, { maxContent: 64 });
    const under = (...payloads) => ({
      records: payloads.map((payload) => ({ type: ContentType.handshake, payload, epoch: limited })),
      datagramSize: 1200,
    });
    check(under(piece(small)), under(piece(small, 0, 52), piece(small, 52)));
  });

  it('never cuts other content', () => {
    check(burst('applicationData', filled(1000)));
  });

  keepsOperatorContract(fragment, {
    inputs: [burst('handshake', piece(large)), burst('alert', filled(2))],
    emits: 2,
  });
});
