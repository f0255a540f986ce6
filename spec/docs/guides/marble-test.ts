import { expect } from 'chai';
import { snippetWith } from '../snippets.js';

/**
 * Runs the marble test of `page` that holds `cause`: as it is printed, with its marbles a millisecond late, and with
 * `otherwise` in place of `cause`. The three share a process, whose start costs far more than they do.
 */
export function itHasMarbleTest(runner, page, cause, otherwise) {
  it(`has a marble test that passes with ${cause}, and fails if it is late or has ${otherwise}`, async () => {
    const [, imports, body] = /^((?:import [^;]+;\n)+)(.*)/s.exec(snippetWith(page, cause));
    const failing = [body.replace(/\.toBe\(\s*'/, '$&- '), body.replace(cause, otherwise)].map(
      (changed) => `try { ${changed} } catch (error) { console.log(error.name); }`,
    );
    const program = runner.run([imports, body, ...failing].join('\n'));
    expect(await program.exited(), program.output).to.equal(0);
    expect(program.output).to.equal('AssertionError\nAssertionError\n');
  });
}
