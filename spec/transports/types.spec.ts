import { expect } from 'chai';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

describe("the transports' types", () => {
  it('allow what the code takes and no more, even under exactOptionalPropertyTypes', () => {
    const path = fileURLToPath(new URL('typed-options.ts', import.meta.url));
    const program = ts.createProgram([path], {
      module: ts.ModuleKind.NodeNext,
      customConditions: ['rxjs-dtls-source'],
      types: ['node'],
      strict: true,
      exactOptionalPropertyTypes: true,
    });
    const problems = program.getSemanticDiagnostics(program.getSourceFile(path));
    expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).to.eql([]);
  });
});
