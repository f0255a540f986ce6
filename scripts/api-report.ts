/*
 * Records what the built package promises in api/: the types of each entry point, and the command's help.
 * With --check it changes nothing, and fails with a diff if the record is out of date.
 */
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENTRY_POINTS, type EntryPoint, manifest, ROOT } from './entry-points.js';
import { regenerate } from './regenerate.js';

const declarationsOf = ({ files }: EntryPoint) => join(ROOT, files.default.replace(/js$/, 'd.ts'));

const reportNameOf = ({ name, platform }: EntryPoint) => `${name}${platform ? `-${platform}` : ''}.api.md`;

function configFor(entry: EntryPoint, folder: string): ExtractorConfig {
  const ignored = { logLevel: ExtractorLogLevel.None, addToApiReportFile: false };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: declarationsOf(entry),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'NodeNext', target: 'ES2022', types: ['node'], skipLibCheck: true },
          files: ENTRY_POINTS.map(declarationsOf),
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: reportNameOf(entry),
        reportFolder: folder,
        reportTempFolder: folder,
        // A type that an export mentions is promised, whether or not it can be imported.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } },
        extractorMessageReporting: { default: ignored },
        tsdocMessageReporting: { default: ignored },
      },
    },
  });
}

/** Release tags and remarks on missing docs. Only a deprecation is part of the API. */
const REMARK = /^ *\/\/(?!.*@deprecated).*\n/gm;

/** API Extractor leaves those of a union's members in. */
const DOC_COMMENT = /\s*\/\*\*[^]*?\*\//g;

function reportTypes(folder: string): void {
  let compilerState: CompilerState | undefined;
  for (const entry of ENTRY_POINTS) {
    const config = configFor(entry, folder);
    compilerState ??= CompilerState.create(config);
    const { succeeded } = Extractor.invoke(config, {
      compilerState,
      localBuild: true,
      messageCallback: (message) => (message.handled = message.logLevel === ExtractorLogLevel.Info),
    });
    if (!succeeded) throw new Error(`API Extractor could not read ${entry.specifier}.`);
    const path = join(folder, reportNameOf(entry));
    const title = `# ${entry.specifier}${entry.platform ? ` (${entry.platform})` : ''}`;
    writeFileSync(
      path,
      readFileSync(path, 'utf8').replace(REMARK, '').replace(DOC_COMMENT, '').replace(/^.*/, title),
    );
  }
}

function help(...command: string[]): string {
  const main = join(ROOT, manifest.bin[manifest.name]);
  return execFileSync(process.execPath, [main, ...command, '--help'], { encoding: 'utf8' });
}

function reportCommand(folder: string): void {
  const overview = help();
  const commands = /^Commands:\n(.+\n)+/m.exec(overview)?.[0].match(/(?<=^ {2})\S+/gm);
  if (!commands) throw new Error('The help lists no commands.');
  const sections = [overview, ...commands.map((name) => help(name))].map(
    (text) => `\`\`\`text\n${text}\`\`\`\n`,
  );
  writeFileSync(join(folder, 'command.md'), ['# The command\n', ...sections].join('\n'));
}

await regenerate('api', 'npm run api', (fresh) => {
  reportTypes(fresh);
  reportCommand(fresh);
});
