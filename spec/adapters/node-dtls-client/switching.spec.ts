import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { blocksOf, read } from '../../docs/pages.js';
import { ourServer } from '../../interop/support/ours.js';
import { tearDown } from '../../interop/support/teardown.js';
import { bundled, emptyFolder, ROOT } from '../../support/build.js';
import { optionsFor, PSK } from './support.js';

const greeter = (name) => `(options) => {
  const socket = dtls.createSocket(options).on('connected', () => socket.send(Buffer.from('${name}'), () => socket.close()));
}`;

/** Packages that ask for the original, each as dependants of that version do. */
const DEPENDANTS = {
  commonjs: { range: '^1.1.1', code: `const { dtls } = require('node-dtls-client'); exports.greet = ` },
  module: { range: '^2.0.2', code: `import { dtls } from 'node-dtls-client'; export const greet = ` },
};

function write(path, contents) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof contents === 'string' ? contents : JSON.stringify(contents));
}

describe('the commands that docs/guides/node-dtls-client.md gives for a package that one depends on', () => {
  afterEach(tearDown);

  it('put the drop-in under CommonJS and ES dependants', async function () {
    this.timeout(120_000);
    const folder = emptyFolder();
    const app = join(folder, 'app');
    // With no registry and an empty cache, npm fails if anything still asks for the original.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_OPTIONS$)/i.test(name));
    const env = {
      ...Object.fromEntries(inherited),
      npm_config_offline: 'true',
      npm_config_audit: 'false',
      npm_config_update_notifier: 'false',
      npm_config_cache: join(folder, 'cache'),
    };
    const run = (command, ...args) => promisify(execFile)(command, args, { cwd: app, env });

    // The adapter as one file stands for the installed package. It is above the application, out of npm's reach.
    const installed = join(folder, 'node_modules/rxjs-dtls');
    write(join(installed, 'package.json'), { exports: { './node-dtls-client': './adapter.mjs' } });
    cpSync(bundled(join(ROOT, 'adapters/node-dtls-client.ts')), join(installed, 'adapter.mjs'));

    const dependencies = { 'in-commonjs': 'file:commonjs.tgz', 'in-module': 'file:module.tgz' };
    write(join(app, 'package.json'), { dependencies });
    for (const [type, { range, code }] of Object.entries(DEPENDANTS)) {
      const manifest = { name: `in-${type}`, version: '1.0.0', type, main: 'index.js' };
      write(join(folder, type, 'package.json'), { ...manifest, dependencies: { 'node-dtls-client': range } });
      write(join(folder, type, 'index.js'), code + greeter(type));
      await run('tar', '-czf', `${type}.tgz`, '-C', folder, type);
    }

    const commands = blocksOf(read('docs/guides/node-dtls-client.md')).find(
      ({ language }) => language === 'sh',
    );
    await run('sh', '-ec', commands.code);

    const server = ourServer({ psk: PSK });
    const options = optionsFor(await server.bound(), { psk: { [PSK.identity]: PSK.key.toString() } });
    const program = `for (const name of ['in-commonjs', 'in-module']) (await import(name)).greet(${JSON.stringify(options)});`;
    await run(process.execPath, '--input-type=module', '--eval', program);
    await server.until(() => server.received.length === 2);
    expect(server.received).to.have.members(['commonjs', 'module']);
  });
});
