import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { bundle, describeBrowser, serve, visit } from '../../browser/support/browser.js';
import { start, useCommand } from '../../cli/support.js';
import { emptyFolder, ROOT } from '../../support/build.js';
import { read } from '../pages.js';
import { snippetWith } from '../snippets.js';

const PAGE = 'docs/guides/browser.md';

/** The guide's block with this text, and with these values in place of its own. */
const printed = (text, language, values = {}) =>
  Object.entries(values).reduce(
    (code, [own, value]) => code.replace(own, value),
    snippetWith(PAGE, text, language),
  );

async function command(name, values) {
  const [, , ...args] = printed(`npx rxjs-dtls ${name}`, 'sh', values).trim().split(' ');
  const program = start(args);
  const [, port] = await program.waitFor('stderr', /^listening on \S+(:\d+)/m);
  return { ...program, port };
}

/** The files of the site, bundled in a project that has the package installed. */
async function siteFor(values) {
  const project = emptyFolder();
  writeFileSync(join(project, 'package.json'), '{}');
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/rxjs-dtls'), 'junction');
  const main = join(project, 'main.ts');
  writeFileSync(main, printed('webSocketConnect', 'ts', values));
  return { ...(await bundle(pathToFileURL(main))), '/': printed('<form>', 'html') };
}

describeBrowser('the guide to a page that reaches a UDP device', () => {
  useCommand();

  it('echoes a message, keeps one while the tunnel is away, and names a wrong origin', async () => {
    const files = {};
    const { origin } = await serve(files);
    const device = await command('listen', { ':5684': ':0' });
    const [, pin] = await device.waitFor('stderr', /--pin (\S+)/);
    const tunnelOn = (port) =>
      command('tunnel', { ':8081': port, ':5684': device.port, 'http://127.0.0.1:8000': origin });
    const tunnel = await tunnelOn(':0');
    Object.assign(files, await siteFor({ ':8081': tunnel.port, PIN: pin }));

    const page = await visit(origin, { tolerate: /WebSocket connection to .* failed/ });
    const shows = (tag, hasText) => page.locator(tag, { hasText }).waitFor();
    async function send(text) {
      await page.getByLabel('Message').fill(text);
      await page.getByRole('button').click();
    }

    await shows('output', 'alive');
    await send('hello');
    await shows('pre', 'hello');
    expect(await page.textContent('pre')).to.equal('The device says: hello\n');
    expect(read(PAGE)).to.include('`The device says: hello`');

    await tunnel.stop();
    await shows('output', 'connecting');
    await send('again');
    await tunnelOn(tunnel.port);
    await shows('pre', 'The device says: again');

    const other = origin.replace('127.0.0.1', 'localhost');
    await page.goto(other);
    await shows('pre', `The origin ${other} is not in allowOrigins`);
  }).timeout(60_000);
});
