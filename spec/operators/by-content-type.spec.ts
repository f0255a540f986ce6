import { delay, identity, map, take } from 'rxjs';
import { byContentType } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';

describe('byContentType', () => {
  const upper = map((letter: string) => letter.toUpperCase());

  it('shows each record to every branch in turn, on one subscription', () => {
    expectMarbles(() => byContentType(upper, identity), {
      source: '-a----b----|',
      output: '-(Aa)-(Bb)-|',
      listen: '^----------!',
    });
  });

  it('completes with its last branch', () => {
    expectMarbles(() => byContentType(upper, delay(3)), {
      source: '-a|',
      output: '-A--(a|)',
      listen: '^-!',
    });
  });

  it('lets go of its source when every branch has completed', () => {
    expectMarbles(() => byContentType(take(1), take(2)), {
      source: '-a----b--c',
      output: '-(aa)-(b|)',
      listen: '^-----!',
    });
  });

  it('errors as soon as one branch does, and stops the others', () => {
    expectMarbles(({ signal }) => byContentType(delay(5), upper, () => signal), {
      signal: '----#',
      source: '-a-----b',
      output: '-A--#',
      listen: '^---!',
    });
  });

  keepsOperatorContract(({ branch = String }) => byContentType(upper, map(branch)), {
    inputs: ['a', 'b'],
    emits: 4,
    callbacks: { branch: ['a'] },
  });
});
