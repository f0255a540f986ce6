import { snippetRunner } from '../snippets.js';
import { itHasMarbleTest } from './marble-test.js';

const PAGE = 'docs/guides/marbles.md';

describe('the guide to testing with marbles', () => {
  const runner = snippetRunner();

  itHasMarbleTest(runner, PAGE, 'configure({ loss: 1 })', 'configure({ loss: 0 })');
  itHasMarbleTest(runner, PAGE, '{ resend: true }', '{ resend: false }');
});
