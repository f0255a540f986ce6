import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { packageFolder, ROOT } from '../support/build.js';

/** Without the DOM, whose globals such as `name` and `event` would stand in for a value that nobody declared. */
const OPTIONS = {
  target: 'ES2022',
  lib: ['ES2023'],
  types: ['node'],
  module: 'NodeNext',
  moduleDetection: 'force',
  strict: true,
  noUncheckedIndexedAccess: true,
  noUncheckedSideEffectImports: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
  noEmit: true,
};

function writeDeclarations(dist) {
  const built = process.env.RXJS_DTLS_SPEC_DIST;
  if (built && existsSync(join(built, 'index.d.ts'))) {
    cpSync(built, dist, { recursive: true });
    return;
  }
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', ROOT, '--noCheck', '--emitDeclarationOnly', '--outDir', dist]);
}

/**
 * One program of these texts, each a module that sees the package as a user does: through `exports`, and without
 * what is `@internal`. Gives its checker, and for each text its source file and its errors.
 */
export function compile(texts) {
  const folder = packageFolder();
  writeDeclarations(join(folder, 'dist'));
  const paths = new Map(texts.map((text, index) => [text, join(folder, `${index}.ts`)]));
  for (const [text, path] of paths) writeFileSync(path, text);
  const { options } = ts.convertCompilerOptionsFromJson(OPTIONS, folder);
  const program = ts.createProgram([...paths.values()], options);
  const fileOf = (text) => program.getSourceFile(paths.get(text));

  function errorsOf(text) {
    const file = fileOf(text);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ start, messageText }) => ({
        line: file.getLineAndCharacterOfPosition(start).line + 1,
        message: ts.flattenDiagnosticMessageText(messageText, '\n'),
      }),
    );
  }

  return { checker: program.getTypeChecker(), fileOf, errorsOf };
}
