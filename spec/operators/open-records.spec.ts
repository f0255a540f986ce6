import { of } from 'rxjs';
import { openRecords, PLAIN_READ_EPOCH } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, filled, opened, wire } from './support.js';

/** A record is authentic if it starts with the number of its epoch. */
const epoch = (number) => ({
  number,
  protection: { open: ({ payload }) => (payload[0] === number ? payload.subarray(1) : undefined) },
});
const sealed = (sequence, content = bytes(sequence), key = 1) =>
  wire('applicationData', bytes(key, content), 1, sequence);

const plain = (sequence, content = bytes(sequence)) => ({ ...opened('applicationData', content), sequence });

describe('openRecords', () => {
  const ONE = epoch(1);
  const values = {
    a: sealed(1),
    b: sealed(2),
    c: sealed(65),
    j: sealed(200, bytes(), 9),
    k: sealed(1, bytes(), 9),
    p: wire('handshake', bytes(7)),
    l: sealed(3, filled(2 ** 14)),
    t: sealed(4, filled(2 ** 14 + 1)),
    A: plain(1),
    B: plain(2),
    C: plain(65),
    P: { ...opened('handshake', bytes(7), 0), sequence: 0 },
    L: plain(3, filled(2 ** 14)),
    X: { epochs: [PLAIN_READ_EPOCH], awaited: 1 },
    Y: { epochs: [PLAIN_READ_EPOCH, ONE] },
    Z: { epochs: [ONE] },
    r: 'replayed',
    f: 'forged',
    w: 'wrong_epoch',
    o: 'overflow',
    m: 'malformed',
  };
  const check = (picture, options = {}) =>
    expectMarbles(
      ({ signal, report }) => openRecords({ keys: signal, onDrop: report, ...options }),
      picture,
      values,
    );

  it('opens records in any order, each once (RFC 6347 §4.1.2.6)', () => {
    check({
      signal: 'Z|',
      source: '-b-a-b-a-|',
      output: '-B-A-----|',
      report: '-----r-r--',
      listen: '^--------!',
    });
  });

  it('drops a record that is older than the window of 64', () => {
    check({
      signal: 'Z',
      source: '-c-a-b-|',
      output: '-C---B-|',
      report: '---r----',
      listen: '^------!',
    });
  });

  it('takes a wider window', () => {
    check({ signal: 'Z', source: '-c-a-|', output: '-C-A-|', listen: '^----!' }, { replayWindow: 65 });
  });

  it('checks for no replay on a link that has none', () => {
    check({ signal: 'Z', source: '-a-a-|', output: '-A-A-|', listen: '^----!' }, { replayWindow: false });
  });

  it('lets a forged record neither move the window nor use up a number', () => {
    check({
      signal: 'Z',
      source: '-j-k-a-|',
      output: '-----A-|',
      report: '-f-f----',
      listen: '^------!',
    });
  });

  it('lets numbers repeat in epoch 0, and drops that epoch once it is withdrawn', () => {
    check({
      signal: 'Y---Z---',
      source: '-p-p-p-|',
      output: '-P-P---|',
      report: '-----w--',
      listen: '^------!',
    });
  });

  it('keeps the window of an epoch when the other keys change', () => {
    check({
      signal: 'Y-Z---',
      source: '-a-a-|',
      output: '-A---|',
      report: '---r--',
      listen: '^----!',
    });
  });

  it('holds the records of the awaited epoch until its keys come, and checks them then', () => {
    check({
      signal: 'X------Y-----',
      source: '-b-a-b------|',
      output: '-------(BA)-|',
      report: '-------r-----',
      listen: '^-----------!',
    });
  });

  it('holds no more than holdLimit', () => {
    const picture = {
      signal: 'X----Y--',
      source: '-a-b---|',
      output: '-----A-|',
      report: '---o----',
      listen: '^------!',
    };
    check(picture, { holdLimit: 200 });
  });

  it('drops content above 2^14 bytes (RFC 5246 §6.2.1)', () => {
    check({
      signal: 'Z',
      source: '-l-t-|',
      output: '-L---|',
      report: '---m--',
      listen: '^----!',
    });
  });

  it('errors when the keys do', () => {
    check({ signal: 'Z-#', source: '-a-b', output: '-A#', listen: '^-!' });
  });

  keepsOperatorContract((options) => openRecords({ keys: of(values.Z), ...options }), {
    inputs: [values.a, values.b],
    emits: 2,
    callbacks: { onDrop: [values.j] },
  });
});
