import { afterHandshake } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, DATA, filled, opened, piece, send } from './support.js';

describe('afterHandshake', () => {
  const lastFlight = { records: ['last'], datagramSize: 1200 };
  const SERVER = { side: 'server', finished: 3, lastFlight };
  const record = (type, sequence, ...range) =>
    opened('handshake', piece({ type, sequence, body: filled(12) }, ...range));
  const values = {
    f: record(20, 3),
    x: record(20, 3, 0, 6),
    y: record(20, 3, 6),
    g: record(20, 4),
    c: record(1, 0),
    h: record(0, 0),
    j: opened('handshake', bytes(20)),
    d: DATA,
    L: { type: 'resend', burst: lastFlight },
    N: send('alert', bytes(1, 100)),
    m: 'malformed',
  };
  const check = (picture, options = {}) =>
    expectMarbles(
      ({ scheduler, report }) => afterHandshake({ ...SERVER, scheduler, onDrop: report, ...options }),
      picture,
      values,
    );

  it('answers a repeated Finished with the last flight, once in each hold-off (RFC 6347 §4.2.4)', () => {
    check({
      source: 'f 498ms ff-f|',
      output: 'L 498ms -L--|',
      listen: '^ 498ms ----!',
    });
  });

  it('answers a fragmented Finished once', () => {
    check({ source: '-x-y-|', output: '---L-|', listen: '^----!' }, { holdOff: 0 });
  });

  it("ignores a repeated Finished if the last flight was the peer's", () => {
    check({ source: '-f-|', output: '---|', listen: '^--!' }, { lastFlight: undefined });
  });

  it('declines a new handshake with the warning no_renegotiation, on either side', () => {
    check({ source: '-c-|', output: '-N-|', listen: '^--!' });
    check({ source: '-h-|', output: '-N-|', listen: '^--!' }, { side: 'client' });
  });

  it('errors on any other handshake message', () => {
    const refused = { output: '-#', listen: '^!', error: 'unexpected_message' };
    check({ source: '-g', ...refused });
    check({ source: '-h', ...refused });
    check({ source: '-c', ...refused }, { side: 'client' });
  });

  it('drops a malformed record, and ignores other content', () => {
    check({ source: '-j-d-|', output: '-----|', report: '-m', listen: '^----!' });
  });

  keepsOperatorContract((options) => afterHandshake({ ...SERVER, ...options }), {
    inputs: [values.f, values.c],
    emits: 2,
    callbacks: { onDrop: [values.j] },
  });
});
