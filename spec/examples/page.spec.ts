import { expect } from 'chai';
import { describeBrowser, visit } from '../browser/support/browser.js';
import { npmScript } from './support/example.js';

describeBrowser('the page example', () => {
  it('is answered by the UDP server through the tunnel, and notices when SIGINT ends that', async () => {
    const example = npmScript('example:page');
    const [, url] = await example.prints(/^Open (\S+)\n/m);
    const page = await visit(url, { tolerate: /WebSocket connection to .* failed/ });

    await page.locator('output', { hasText: /^alive$/ }).waitFor();
    await example.prints('tunnel: opened');
    await page.getByLabel('Message').fill('<b>21 °C</b>');
    await page.keyboard.press('Enter');
    expect(await page.locator('pre:not(:empty)').textContent()).to.equal('The server got: <b>21 °C</b>\n');

    example.signal('SIGINT');
    expect(await example.exited()).to.equal(0);
    await page.locator('output', { hasNotText: /^alive$/ }).waitFor();
    expect(await page.getByRole('button').isDisabled()).to.equal(true);
  });
});
