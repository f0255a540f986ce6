/*
 * Specs in headless Chromium, which is found on PATH or in the variable CHROMIUM.
 *
 *   describeBrowser('a topic', () => {
 *     it('does something', async () => {
 *       const site = await serve(await bundle(new URL('pages/topic.ts', import.meta.url)));
 *       const page = await visit(site.origin);
 *       expect(await page.evaluate((name) => globalThis.greet(name), 'you')).to.equal('hello, you');
 *     });
 *   });
 *
 * The page's script may import 'rxjs-dtls', and puts on `globalThis` what the spec calls. `page` is
 * Playwright's. Each visit has storage of its own, which `page.reload()` and `page.context().newPage()` keep.
 * Pages and sites end with the test, as does whatever is given to `onTeardown`.
 *
 * An uncaught exception or a console error fails the test, unless `visit(url, { tolerate: /pattern/ })`
 * matches it. Chromium itself logs an error for each WebSocket that fails to open.
 */
import { onTeardown, tearDown } from '../../interop/support/teardown.js';
import { launchChromium, requireChromium } from './chromium.js';

export { bundle } from './bundle.js';
export { serve } from './site.js';

let browser;
const complaints = [];

async function closeBrowser() {
  const open = browser;
  browser = undefined;
  await open?.close();
}

/** A `describe` that is pending where Chromium is missing, except in CI. All in one run share a browser. */
export function describeBrowser(topic, define) {
  // A parallel worker loads this module once, but makes a run with new root hooks of each spec file.
  after(closeBrowser);
  describe(`Chromium: ${topic}`, () => {
    before(requireChromium);
    before(async function () {
      this.timeout(120_000);
      browser ??= await launchChromium();
    });
    afterEach(async function () {
      await tearDown();
      const logged = complaints.splice(0);
      // This fails the one test, where a throw would also cancel those that follow.
      if (logged.length > 0) this.test.error(new Error(`The page reported:\n${logged.join('\n')}`));
    });
    define();
  });
}

/** A page that has loaded `url`. Options other than `tolerate` are those of Playwright's `newContext`. */
export async function visit(url, { tolerate = undefined, ...options } = {}) {
  const context = await browser.newContext(options);
  onTeardown(() => context.close());
  let isOver = false;
  // Servers end along with the page, which may still notice.
  onTeardown(() => (isOver = true));
  const complain = (text) => isOver || tolerate?.test(text) || complaints.push(text);
  context.on('console', (message) => message.type() === 'error' && complain(message.text()));
  context.on('weberror', (event) => complain(event.error().stack || event.error().message));
  const page = await context.newPage();
  await page.goto(url);
  return page;
}
