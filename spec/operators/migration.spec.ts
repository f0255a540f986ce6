import { NEVER } from 'rxjs';
import { migration } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { DATA, PEER as HOME } from './support.js';

const NEAR = { ...HOME, port: 2048 };
const FAR = { ...HOME, host: '198.51.100.2' };

const record = (from, sequence, epoch = 1) => ({ ...DATA, epoch, sequence, from: { ...from }, size: 50 });
const route = (address, isNew, allowance) => ({ type: 'route', address, isNew, allowance });
const migrated = (from, to) => ({ type: 'migrated', from, to });
const challenged = (outcome) => ({ type: 'challenged', outcome });

describe('migration', () => {
  const values = {
    h: record(HOME, 5),
    n: record(NEAR, 6),
    // The move to NEAR: its route, the challenge, the event, and the route once it is proven.
    N: route(NEAR, true, 150),
    C: { type: 'challenge' },
    M: migrated(HOME, NEAR),
    P: route(NEAR, false, Infinity),
    // The way back.
    H: route(HOME, true, Infinity),
    B: migrated(NEAR, HOME),
    // The move on to FAR.
    f: record(FAR, 7),
    F: route(FAR, true, 150),
    O: migrated(NEAR, FAR),
    p: challenged('proven'),
    x: challenged('failed'),
    u: challenged('unavailable'),
  };
  const check = (picture, moreValues = {}) =>
    expectMarbles(({ signal }) => migration({ address: HOME, results: signal }), picture, {
      ...values,
      ...moreValues,
    });

  it('is silent while the peer stays where it is', () => {
    check({ source: '-h-i-|', output: '-----|', listen: '^----!' }, { i: record(HOME, 6) });
  });

  it('follows a newer record with three times its size, and lifts that limit on proof (RFC 9146 §6)', () => {
    const picture = {
      signal: '---------p----',
      source: '-h-n-------m-|',
      output: '---(NCM)-P---|',
      listen: '^------------!',
    };
    check(picture, { m: record(NEAR, 7) });
  });

  it('does not follow a record that is no newer than all before it (RFC 9146 §6)', () => {
    for (const n of [record(NEAR, 4, 2), record(NEAR, 5, 2), record(NEAR, 9, 1)]) {
      check({ source: '-h-n-|', output: '-----|', listen: '^----!' }, { h: record(HOME, 5, 2), n });
    }
  });

  it('takes any record of a later epoch for newer', () => {
    check({ source: '-h-n-----|', output: '---(NCM)-|', listen: '^--------!' }, { n: record(NEAR, 0, 2) });
  });

  it('never follows a record of epoch 0, which anyone can forge', () => {
    check({ source: '-n-|', output: '---|', listen: '^--!' }, { n: record(NEAR, 6, 0) });
  });

  it('raises the allowance for each record from the new address, and for no other', () => {
    const picture = {
      source: '-n-----a-h-b-|',
      output: '-(NCM)-A---D-|',
      listen: '^------------!',
    };
    const [A, D] = [300, 330].map((allowance) => route(NEAR, false, allowance));
    check(picture, { a: record(NEAR, 7), b: { ...record(NEAR, 4), size: 10 }, A, D });
  });

  it('goes back to the proven address if the challenge fails', () => {
    check({
      signal: '-------x-----',
      source: '-n----------|',
      output: '-(NCM)-(HB)-|',
      listen: '^-----------!',
    });
  });

  it('follows without proof a peer that answers no heartbeats', () => {
    check({
      signal: '-------u--',
      source: '-n-------|',
      output: '-(NCM)-P-|',
      listen: '^--------!',
    });
  });

  it('follows the peer back to the proven address without a challenge, and ignores the result of the old one', () => {
    const picture = {
      signal: '------------x-p--',
      source: '-n-----h--------|',
      output: '-(NCM)-(HB)-----|',
      listen: '^---------------!',
    };
    check(picture, { h: record(HOME, 7) });
  });

  it('starts the allowance anew at a second unproven address, and does not fall back to the first', () => {
    const picture = {
      signal: '-------------x-----',
      source: '-n-----f----------|',
      output: '-(NCM)-(FCO)-(HB)-|',
      listen: '^-----------------!',
    };
    check(picture, { B: migrated(FAR, HOME) });
  });

  it('falls back to the address that was proven last', () => {
    const picture = {
      signal: '-------p-------x-----',
      source: '-n-------f----------|',
      output: '-(NCM)-P-(FCO)-(HB)-|',
      listen: '^-------------------!',
    };
    check(picture, { H: route(NEAR, true, Infinity), B: migrated(FAR, NEAR) });
  });

  it('errors when the results do', () => {
    check({ signal: '-#', source: '', output: '-#', listen: '^!' });
  });

  keepsOperatorContract(() => migration({ address: HOME, results: NEVER }), {
    inputs: [values.h, values.n],
    emits: 3,
  });
});
