import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { transform, transformSync } from 'esbuild';

/** TypeScript names a module by the file that it would be compiled to. */
export function resolve(specifier, context, next) {
  if (context.parentURL?.endsWith('.ts') && /^\.\.?\/.*\.js$/.test(specifier)) {
    const source = new URL(specifier.replace(/js$/, 'ts'), context.parentURL);
    if (existsSync(source)) return { url: source.href, shortCircuit: true };
  }
  return next(specifier, context);
}

const isTypeScript = (url) => url.startsWith('file:') && url.endsWith('.ts');

const compile = (url, compiler) =>
  compiler(readFileSync(fileURLToPath(url), 'utf8'), {
    loader: 'ts',
    target: `node${process.versions.node}`,
    sourcefile: url,
    sourcemap: 'inline',
    sourcesContent: false,
  });

const asModule = ({ code }) => ({ format: 'module', source: code, shortCircuit: true });

/** For `module.register`. */
export async function load(url, context, next) {
  return isTypeScript(url) ? asModule(await compile(url, transform)) : next(url, context);
}

/** For `module.registerHooks`. */
export function loadSync(url, context, next) {
  return isTypeScript(url) ? asModule(compile(url, transformSync)) : next(url, context);
}
