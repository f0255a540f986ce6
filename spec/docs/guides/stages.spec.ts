import { expect } from 'chai';
import { snippetRunner, snippetsOf } from '../snippets.js';

const PAGE = 'docs/guides/stages.md';

describe(PAGE, () => {
  const { run } = snippetRunner();

  it('has a program that prints what the page shows, and ends', async () => {
    const program = run(snippetsOf(PAGE)[0]);
    expect(await program.exited(), program.output).to.equal(0);
    expect(program.output).to.equal(snippetsOf(PAGE, 'text')[0]);
  });
});
