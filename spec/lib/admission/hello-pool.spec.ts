import { expect } from 'chai';
import { HelloPool } from '../../../lib/admission/hello-pool.js';
import { PEER } from '../../operators/support.js';
import { counting } from '../crypto/support.js';

describe('HelloPool', () => {
  const BUDGET = 16_000;
  const HELLO = counting(200);
  let pool, drops;
  beforeEach(() => ([pool, drops] = [new HelloPool(BUDGET), []]));

  function add(port, body, start, end = body.length, sequence = 0) {
    const fragment = {
      type: 1,
      sequence,
      length: body.length,
      offset: start,
      bytes: body.subarray(start, end),
    };
    return pool.add({ ...PEER, port }, fragment, (reason) => drops.push(reason));
  }

  it('gives a hello once it is whole, and then forgets it', () => {
    expect(add(1, HELLO, 100)).to.be.undefined;
    expect(add(1, HELLO, 0, 150)).to.deep.equal(HELLO);
    expect(add(1, HELLO, 100)).to.be.undefined;
  });

  it('does not mix the fragments of two addresses', () => {
    add(1, HELLO, 0, 100);
    expect(add(2, HELLO, 100)).to.be.undefined;
    expect(add(1, HELLO, 100)).to.deep.equal(HELLO);
  });

  it("keeps only an address's latest hello", () => {
    add(1, HELLO, 0, 100);
    expect(add(1, HELLO, 100, 200, 1)).to.be.undefined;
    expect(add(1, HELLO, 0, 100, 1)).to.deep.equal(HELLO);
  });

  it('gives one address a quarter of its budget, and charges for what has come', () => {
    add(1, counting(10_000), 0, 3000);
    expect(drops).to.be.empty;
    add(1, counting(10_000), 3000, 4000);
    expect(drops).to.deep.equal(['overflow']);
    expect(add(3, counting(5000), 0)).to.have.length(5000);
  });

  for (const [size, most] of [
    [1000, BUDGET / 1000],
    [2, BUDGET / 256],
  ]) {
    it(`keeps only the newest of a flood of ${size}-byte hellos, within its budget`, () => {
      const [body, ports] = [counting(size), [...Array(500).keys()].reverse()];
      for (const port of ports) add(port, body, 1);
      const kept = ports.length - drops.length;
      expect(kept).to.be.within(8, most);
      for (let port = 0; port < kept; port++) expect(add(port, body, 0, 1)).to.deep.equal(body);
      expect(add(kept, body, 0, 1)).to.be.undefined;
    });
  }

  it('gets back the room of hellos that were completed or begun anew', () => {
    add(1, HELLO, 0, 100);
    for (let round = 0; round < 100; round++) {
      add(2, counting(900), 0, 1);
      add(2, HELLO, 0, 100);
      expect(add(2, HELLO, 100)).to.deep.equal(HELLO);
    }
    expect(add(1, HELLO, 100)).to.deep.equal(HELLO);
    expect(drops).to.be.empty;
  });
});
