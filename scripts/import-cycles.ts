/*
 * Fails if source files import each other in a circle. With --types, `import type` counts too.
 * Without it, circles that such an import closes are only counted.
 */
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { parseArgs } from 'node:util';
import ts from 'typescript';
import { ROOT } from './entry-points.js';

interface Import {
  readonly specifier: string;
  readonly isErased: boolean;
}

/** From each file to those that it imports. */
type Graph = ReadonlyMap<string, readonly string[]>;

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);

/** Only the first has the `node` condition, which decides what `#platform` and `#extras` are. */
const PLATFORMS: readonly ts.CompilerOptions[] = [
  options,
  { ...options, module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler },
];

/** Under `verbatimModuleSyntax`, `import { type A }` still loads its module. */
function asImport(node: ts.Node): [specifier: ts.Node | undefined, isErased: boolean] | undefined {
  if (ts.isImportDeclaration(node)) {
    return [node.moduleSpecifier, node.importClause?.phaseModifier === ts.SyntaxKind.TypeKeyword];
  }
  if (ts.isExportDeclaration(node)) return [node.moduleSpecifier, node.isTypeOnly];
  if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) return [node.argument.literal, true];
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) {
    return [node.arguments[0], false];
  }
  return undefined;
}

function importsIn(file: string): Import[] {
  const imports: Import[] = [];
  function visit(node: ts.Node): void {
    const [specifier, isErased = false] = asImport(node) ?? [];
    if (specifier && ts.isStringLiteralLike(specifier)) imports.push({ specifier: specifier.text, isErased });
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  return imports;
}

const IMPORTS = new Map(fileNames.map((file) => [file, importsIn(file)]));

function graphOf(platform: ts.CompilerOptions, withTypes: boolean): Graph {
  const cache = ts.createModuleResolutionCache(ROOT, (name) => name, platform);
  const resolve = (specifier: string, file: string) =>
    ts.resolveModuleName(specifier, file, platform, ts.sys, cache, undefined, ts.ModuleKind.ESNext)
      .resolvedModule?.resolvedFileName ?? [];
  return new Map(
    [...IMPORTS].map(([file, imports]) => [
      file,
      imports.filter(({ isErased }) => withTypes || !isErased).flatMap((one) => resolve(one.specifier, file)),
    ]),
  );
}

function shortestCycleThrough(start: string, graph: Graph): string[] | undefined {
  const paths = new Map([[start, [start]]]);
  // A Map's iterator also visits what is added on the way, which makes this a breadth-first search.
  for (const [file, path] of paths) {
    for (const next of graph.get(file) ?? []) {
      if (next === start) return path;
      if (!paths.has(next)) paths.set(next, [...path, next]);
    }
  }
  return undefined;
}

/** It starts at its first file by name, so that a cycle reads the same from whichever file it was found. */
function spell(cycle: readonly string[]): string {
  const first = cycle.indexOf(cycle.reduce((least, file) => (file < least ? file : least)));
  return [...cycle.slice(first), ...cycle.slice(0, first + 1)]
    .map((file) => relative(ROOT, file))
    .join(' > ');
}

/** The shortest cycle through each file that is in any. */
function cycles(withTypes: boolean): string[] {
  const found = PLATFORMS.map((platform) => graphOf(platform, withTypes)).flatMap((graph) =>
    fileNames.map((file) => shortestCycleThrough(file, graph)).filter((cycle) => cycle !== undefined),
  );
  return [...new Set(found.map(spell))].sort();
}

const { types = false } = parseArgs({ options: { types: { type: 'boolean' } } }).values;
const forbidden = cycles(types);
if (forbidden.length > 0) {
  console.error(['These files import each other:', ...forbidden].join('\n  '));
  process.exitCode = 1;
} else {
  const tolerated = types ? '' : ` With --types there are ${cycles(true).length}.`;
  console.log(`No import cycles among ${fileNames.length} files.${tolerated}`);
}
