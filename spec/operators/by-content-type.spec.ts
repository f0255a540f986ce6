import { delay, identity, map, merge, switchMap, take, timer } from 'rxjs';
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

  it('lets a branch subscribe more than once', () => {
    expectMarbles(() => byContentType((records) => merge(records.pipe(upper), records, records)), {
      source: '-a-----|',
      output: '-(Aaa)-|',
      listen: '^------!',
    });
  });

  for (const end of ['|', '#']) {
    it(`shows the end (${end}) to a branch that subscribes after it`, () => {
      expectMarbles(() => byContentType((records) => timer(3).pipe(switchMap(() => records))), {
        source: `-${end}`,
        output: `---${end}`,
        listen: '^!',
      });
    });
  }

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
