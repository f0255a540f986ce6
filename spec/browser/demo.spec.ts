import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { onTeardown } from '../interop/support/teardown.js';
import { describeBrowser, visit } from './support/browser.js';

/** Runs the command in a process group of its own, so that it can be interrupted as a terminal would. */
async function startDemo() {
  const child = spawn('npm', ['run', '--silent', 'example:browser-demo'], {
    cwd: new URL('../..', import.meta.url),
    env: { ...process.env, PORT: '0', npm_config_update_notifier: 'false' },
    stdio: ['ignore', 'pipe', 'inherit'],
    detached: true,
  });
  let isRunning = true;
  const ended = once(child, 'close').then(() => (isRunning = false));
  const stop = (signal) => isRunning && process.kill(-child.pid, signal) && ended;
  onTeardown(() => stop('SIGKILL'));

  for await (const line of createInterface(child.stdout)) {
    const url = /^Open (http:\/\/127\.0\.0\.1:\d+\/)$/.exec(line)?.[1];
    if (url) return { url, interrupt: () => stop('SIGINT') };
  }
  throw new Error('The demo ended without printing its address');
}

describeBrowser('the demo', () => {
  it('shows a handshake, messages as text, and a session that falls silent, dies and returns', async () => {
    const demo = await startDemo();
    const page = await visit(demo.url);
    const reaches = (state) => page.locator('#state', { hasText: new RegExp(`^${state}$`) }).waitFor();
    const sent = (direction) => page.locator(`.rung.${direction} .name`).allTextContents();

    await reaches('alive');
    expect(await sent('out')).to.include.members(['ClientHello', '1 handshake record']);
    expect(await sent('in')).to.include.members(['HelloRetryRequest', 'ServerHello', '4 handshake records']);
    expect(await page.locator('.rung').first().textContent()).to.match(/^0 ms.*ClientHello\d{3} B$/);
    expect(await page.locator('.rung.lost').count()).to.equal(0);
    expect(await page.textContent('#details')).to.match(
      /DTLS 1\.3, full handshake.*CN=greenhouse\.example.*by pin/,
    );

    const markup = '<b>bold</b> &amp; <img src="data:,">';
    await page.getByLabel('Message to the device').fill(markup);
    await page.keyboard.press('Enter');
    expect(await page.locator('.message.in p', { hasText: 'Noted' }).textContent()).to.equal(
      `Noted: ${markup}`,
    );
    expect(await page.locator('#messages :is(b, img)').count()).to.equal(0);
    await page.locator('#plot .beat').first().waitFor();

    const cut = page.getByRole('switch', { name: 'Cut the path' });
    await cut.press('Space');
    await reaches('silent');
    await reaches('dead');
    expect(await page.isDisabled('#send')).to.equal(true);
    await reaches('reconnecting');
    await page.locator('.rung.lost', { hasText: 'resent' }).first().waitFor();
    expect(await page.locator('.rung').first().textContent()).to.match(/ClientHellolost/);

    await cut.press('Space');
    await reaches('alive');
    expect(await page.textContent('#details')).to.include('resumed');
    expect(await page.isEnabled('#send')).to.equal(true);
    expect(await page.locator('#plot .band.dead').count()).to.be.above(0);

    await page.close();
    await demo.interrupt();
  }).timeout(60_000);
});
