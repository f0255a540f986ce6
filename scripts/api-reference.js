/*
 * Writes docs/reference/api from the doc comments, with TypeDoc: one page for each export.
 * With --check it changes nothing, and fails with a diff if the pages are out of date.
 */
import { join } from 'node:path';
import { Application, Comment, Converter, ReflectionKind } from 'typedoc';
import { ENTRY_POINTS, manifest, ROOT } from './entry-points.js';
import { regenerate } from './regenerate.js';

/** A page's entry point for WebSockets is a part of Node's. */
const ENTRIES = ENTRY_POINTS.filter(({ platform }) => platform !== 'browser');

const sourceOf = ({ files }) => join(ROOT, files['rxjs-dtls-source']);

/** TypeDoc would name each module after its file. */
function nameModules(context) {
  for (const module of context.project.getChildrenByKind(ReflectionKind.Module)) {
    const path = context.getSymbolFromReflection(module).declarations[0].fileName;
    module.name = ENTRIES.find((entry) => join(path) === sourceOf(entry)).specifier;
  }
}

/** The interfaces that describe a member which they share with others. */
const FIRST = ['ClientOptions', 'ServerOptions'];

const link = (target) => ({ kind: 'inline-tag', tag: '@link', text: target.name, target });
const text = (words) => ({ kind: 'text', text: words });

/** Each member is described once. Another interface that has it too only links there. */
function describeOnce({ project }) {
  const rank = ({ name }) => (FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length);
  const inherited = ({ children = [] }) => children.filter(({ inheritedFrom }) => inheritedFrom).length;
  const interfaces = project
    .getReflectionsByKind(ReflectionKind.Interface)
    .sort((a, b) => rank(a) - rank(b) || inherited(a) - inherited(b));
  const described = new Map();
  for (const owner of interfaces) {
    const shared = [];
    for (const member of [...(owner.children ?? [])]) {
      const { fileName, pos } = project.getSymbolIdFromReflection(member) ?? {};
      const place = `${fileName}:${pos}:${member.name}`;
      if (fileName === undefined || !described.has(place)) described.set(place, member);
      else {
        shared.push(described.get(place));
        project.removeReflection(member);
      }
    }
    if (shared.length === 0) continue;
    const links = shared.flatMap((member, index) => [text(index === 0 ? '' : ', '), link(member)]);
    (owner.comment ??= new Comment()).summary.push(
      text('\n\nIt shares these members with other interfaces: '),
      ...links,
      text('.'),
    );
  }
}

/** Most bases are not exported, and a reader finds their members without them. Only RxJS's tell something. */
function hideBases(project) {
  for (const owner of project.getReflectionsByKind(ReflectionKind.Interface)) {
    if (!owner.extendedTypes?.some(({ package: from }) => from === 'rxjs')) owner.typeHierarchy = undefined;
    for (const member of owner.children ?? []) member.inheritedFrom = member.overwrites = undefined;
  }
}

async function write(out) {
  const app = await Application.bootstrapWithPlugins({
    name: `The API of ${manifest.name}`,
    entryPoints: ENTRIES.map(sourceOf),
    tsconfig: join(ROOT, 'tsconfig.json'),
    plugin: ['typedoc-plugin-markdown'],
    out,
    readme: 'none',
    logLevel: 'Warn',
    // The build has checked the types.
    skipErrorChecking: true,
    disableSources: true,
    excludeInternal: true,
    excludeExternals: true,
    validation: { notExported: false, invalidLink: true },
    hidePageHeader: true,
    hideBreadcrumbs: true,
    useCodeBlocks: true,
    expandParameters: true,
    groupOrder: ['Functions', 'Classes', 'Variables', '*'],
  });
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, nameModules);
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, describeOnce);
  const project = await app.convert();
  hideBases(project);
  app.validate(project);
  await app.generateOutputs(project);
  if (app.logger.hasErrors() || app.logger.hasWarnings()) {
    throw new Error('TypeDoc has found the faults above.');
  }
}

await regenerate('docs/reference/api', 'npm run docs', write);
