import { expect } from 'chai';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { FLAG_OF_OPTION, PHRASES } from '../../cli/report/explain.js';
import { ROOT } from '../support/build.js';

/** The strings in a file's code. Comments do not count, since they can outlive a message. */
function stringsIn(path: string): string[] {
  const strings = [];
  function visit(node) {
    if (ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node)) strings.push(node.text);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest));
  return strings;
}

describe("the command's rewording of the library's messages", () => {
  let said: string[];
  before(() => {
    said = ['lib', 'operators', 'stores', 'transports']
      .flatMap((top) =>
        readdirSync(join(ROOT, top), { recursive: true }).map((name) => join(ROOT, top, name)),
      )
      .filter((path) => path.endsWith('.ts'))
      .flatMap(stringsIn);
  });

  it('replaces only phrases that the library says', () => {
    const stale = PHRASES.filter(([phrase]) => !said.some((text) => text.includes(phrase)));
    expect(stale).to.eql([]);
  });

  it('has flags only for options that the library names', () => {
    expect([...FLAG_OF_OPTION.keys()].filter((option) => !said.includes(option))).to.eql([]);
  });
});
