/*
 * Fails if source files import each other in a circle, or if folders do. A folder stands for the files directly in it,
 * so a parent and its child are two folders. With --types, `import type` counts too. Without it, circles that such an
 * import closes are only counted. It checks this project, or the one in the folder that is given.
 */
import { readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import ts from 'typescript';
import { ROOT } from './entry-points.js';

interface Import {
  readonly specifier: string;
  readonly isErased: boolean;
}

/** From each file or folder to those that it imports. */
type Graph = ReadonlyMap<string, readonly string[]>;

const { values, positionals } = parseArgs({
  options: { types: { type: 'boolean' } },
  allowPositionals: true,
});
const { types = false } = values;
const root = resolve(positionals[0] ?? ROOT);

const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, root);

/** Only the first has the `node` condition, which decides what `#platform` is. */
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
  const cache = ts.createModuleResolutionCache(root, (name) => name, platform);
  const locate = (specifier: string, file: string) =>
    ts.resolveModuleName(specifier, file, platform, ts.sys, cache, undefined, ts.ModuleKind.ESNext)
      .resolvedModule?.resolvedFileName ?? [];
  return new Map(
    [...IMPORTS].map(([file, imports]) => [
      file,
      imports.filter(({ isErased }) => withTypes || !isErased).flatMap((one) => locate(one.specifier, file)),
    ]),
  );
}

/** Packages are left out: they import nothing of ours. */
function foldersOf(files: Graph): Graph {
  const folders = new Map<string, string[]>();
  for (const [file, imports] of files) {
    const folder = dirname(file);
    const others = imports
      .filter((one) => files.has(one))
      .map((one) => dirname(one))
      .filter((other) => other !== folder);
    folders.set(folder, [...new Set([...(folders.get(folder) ?? []), ...others])]);
  }
  return folders;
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
    .map((file) => relative(root, file) || '.')
    .join(' > ');
}

/** The shortest cycle through each file or folder that is in any. */
function cyclesIn(graphs: readonly Graph[]): string[] {
  const found = graphs.flatMap((graph) =>
    [...graph.keys()].map((node) => shortestCycleThrough(node, graph)).filter((cycle) => cycle !== undefined),
  );
  return [...new Set(found.map(spell))].sort();
}

function cycles(withTypes: boolean): Record<'files' | 'folders', string[]> {
  const graphs = PLATFORMS.map((platform) => graphOf(platform, withTypes));
  return { files: cyclesIn(graphs), folders: cyclesIn(graphs.map(foldersOf)) };
}

const forbidden = Object.entries(cycles(types)).filter(([, found]) => found.length > 0);
for (const [kind, found] of forbidden) {
  console.error([`These ${kind} import each other:`, ...found].join('\n  '));
}
if (forbidden.length > 0) {
  process.exitCode = 1;
} else {
  const tolerated = types ? '' : ` With --types there are ${Object.values(cycles(true)).flat().length}.`;
  console.log(`No import cycles among ${fileNames.length} files or their folders.${tolerated}`);
}
