import { expect } from 'chai';
import fc from 'fast-check';
import { DeadlineQueue } from '../../../lib/session/deadline-queue.js';
import { forAll } from '../codec/support.js';

describe('DeadlineQueue', () => {
  it('gives its entries by deadline, and equal ones in the order in which they were set, however they move', () => {
    const anyMove = fc.tuple(fc.nat(19), fc.option(fc.nat(9)));
    forAll([fc.array(anyMove, { maxLength: 100, size: 'max' })], (moves) => {
      const queue = new DeadlineQueue();
      const entries = Array.from({ length: 20 }, (_, name) => ({ name }));
      const model = new Map();
      for (const [name, due] of moves) {
        model.delete(name);
        if (due === null) queue.delete(entries[name]);
        else {
          queue.set(entries[name], due);
          model.set(name, due);
        }
      }
      expect([queue.size, queue.due]).to.deep.equal([model.size, Math.min(...model.values())]);
      const taken = [];
      for (let first; (first = queue.first); queue.delete(first)) taken.push([first.name, first.due]);
      expect(taken).to.deep.equal([...model].sort((a, b) => a[1] - b[1]));
    });
  });
});
