import { expect } from 'chai';
import { snippetRunner, snippetsOf } from '../snippets.js';

const PAGE = 'docs/guides/peers.md';

describe(PAGE, () => {
  const { run } = snippetRunner();
  const [code] = snippetsOf(PAGE);

  it('has a program that prints what the page shows, and ends', async () => {
    const program = run(code);
    expect(await program.exited(), program.output).to.equal(0);
    expect(program.output).to.equal(snippetsOf(PAGE, 'text')[0]);
  });

  it('has a server that gives up on a wrong fingerprint, and names the one that it saw', async () => {
    const program = run(code.replace('alice.fingerprint', 'bob.fingerprint'));
    expect(await program.exited()).to.equal(1);
    expect(program.output).to.match(/expected fingerprint\. It has sha-256 ([\dA-F]{2}:){31}[\dA-F]{2}\./);
  });
});
