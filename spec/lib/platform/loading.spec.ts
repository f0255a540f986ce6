import { expect } from 'chai';
import { execFileSync } from 'node:child_process';

/** Logs every module that is imported. Those that are required show in `require.cache`. */
const HOOKS = `data:text/javascript,${encodeURIComponent(`
  import { writeSync } from 'node:fs';
  export function load(url, context, next) {
    writeSync(1, url + '\\n');
    return next(url, context);
  }`)}`;

/** Uses a platform in a process of its own, and tells which files it had loaded before the toolkit. */
function observe(platform) {
  const url = (path) => JSON.stringify(new URL(`../../../lib/${path}.ts`, import.meta.url));
  const script = `
    import { writeSync } from 'node:fs';
    import Module, { createRequire } from 'node:module';
    const hooks = ${JSON.stringify(HOOKS)};
    if (Module.registerHooks) Module.registerHooks({ load: (await import(hooks)).load });
    else Module.register(hooks);
    const { cache } = createRequire(${url('base/text')});
    const report = (value) => writeSync(1, Object.keys(cache).join('\\n') + '\\0' + JSON.stringify(value) + '\\0');

    const { defaultCrypto, loadCertificateToolkit } = await import(${url(`platform/${platform}`)});
    await import(${url('identity/psk-list')});
    report({ polyfilled: 'getMetadata' in Reflect });

    const loaded = loadCertificateToolkit();
    const toolkit = await loaded;
    const { chain } = toolkit.readCredential(await toolkit.selfSigned({}, 0, defaultCrypto));
    report({ synchronous: loaded === toolkit, memoised: loaded === loadCertificateToolkit(), subject: chain[0].subject });`;
  const flags = ['--import=tsx', '--conditions=rxjs-dtls-source', '--input-type=module'];
  const output = execFileSync(process.execPath, [...flags, '--eval', script], { encoding: 'utf8' });
  const [filesBefore, before, filesAfter, after] = output.split('\0');
  return { filesBefore, filesAfter, ...JSON.parse(before), ...JSON.parse(after) };
}

for (const platform of ['node', 'portable']) {
  describe(`the ${platform} platform`, () => {
    let seen;
    before(() => (seen = observe(platform)));

    it('loads the X.509 library only when asked for the toolkit', () => {
      for (const name of ['@peculiar', 'asn1js', 'reflect-metadata']) {
        expect(seen.filesBefore).not.to.contain(name);
        expect(seen.filesAfter).to.contain(name);
      }
      expect(seen.polyfilled).to.be.false;
    });

    it(`gives one working toolkit, ${platform === 'node' ? 'synchronously' : 'as a promise'}`, () => {
      expect(seen).to.include({ synchronous: platform === 'node', memoised: true, subject: 'CN=localhost' });
    });

    if (platform === 'portable') {
      it('loads none of our certificate code for PSKs', () => {
        expect(seen.filesBefore).to.contain('lib/identity/psk-list').and.not.to.contain('lib/x509/');
        expect(seen.filesAfter).to.contain('lib/x509/');
      });
    }
  });
}
