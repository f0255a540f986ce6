import { reassemble } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, DATA, opened, piece } from './support.js';

describe('reassemble', () => {
  const A = { type: 2, sequence: 0, epoch: 0, body: bytes(1, 2, 3, 4, 5, 6) };
  const B = { type: 14, sequence: 1, epoch: 0, body: bytes() };
  const F = { type: 20, sequence: 1, epoch: 1, body: bytes(9) };
  const plain = (...pieces) => opened('handshake', bytes(...pieces), 0);
  const values = {
    A,
    B,
    F,
    a: plain(piece(A)),
    b: plain(piece(B)),
    t: plain(piece(A), piece(B)),
    x: plain(piece(A, 0, 3)),
    y: plain(piece(A, 2, 5)),
    z: plain(piece(A, 4, 6)),
    j: plain(piece(A).subarray(0, -1)),
    c: opened('changeCipherSpec', bytes(1), 0),
    k: opened('changeCipherSpec', bytes(2), 0),
    f: opened('handshake', piece(F)),
    d: DATA,
    m: 'malformed',
    r: 0,
  };
  const check = (picture, options = {}) =>
    expectMarbles(
      ({ report }) => reassemble({ onDrop: report, onRepeat: report, ...options }),
      picture,
      values,
    );

  it('emits a message when its last byte comes, however the fragments overlap (RFC 6347 §4.2.3)', () => {
    check({
      source: '-z-x-x-y-|',
      output: '-------A-|',
      listen: '^--------!',
    });
  });

  it('queues a message that overtook an earlier one (RFC 6347 §4.2.2)', () => {
    check({
      source: '-b-a----|',
      output: '---(AB)-|',
      listen: '^-------!',
    });
  });

  it('reads several messages from one record', () => {
    check({ source: '-t----|', output: '-(AB)-|', listen: '^-----!' });
  });

  it('reports a repeated message once for each transmission, and does not emit it again', () => {
    check({
      source: '-a-a-x-y-z-|',
      output: '-A---------|',
      report: '---r-----r--',
      listen: '^----------!',
    });
  });

  it('keeps a Finished until its ChangeCipherSpec has come', () => {
    check({
      source: '-a-f-c-|',
      output: '-A---F-|',
      listen: '^------!',
    });
  });

  it('drops malformed records, and ignores other content', () => {
    check({
      source: '-j-d-a-f-k-|',
      output: '-----A-----|',
      report: '-m-------m--',
      listen: '^----------!',
    });
  });

  it('begins at firstSequence', () => {
    check({ source: '-b-|', output: '-B-|', listen: '^--!' }, { firstSequence: 1 });
  });

  for (const limit of ['handshakeMessage', 'maxTotal']) {
    it(`errors at the first fragment of a message that passes ${limit}`, () => {
      check({ source: '-x-y', output: '-#', listen: '^!', error: 'limit_exceeded' }, { [limit]: 5 });
    });
  }

  keepsOperatorContract(reassemble, {
    inputs: [values.a, values.b],
    emits: 2,
    callbacks: { onDrop: [values.j], onRepeat: [values.a, values.a] },
  });
});
