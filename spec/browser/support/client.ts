import { filter, ReplaySubject, skip } from 'rxjs';
import { awaited } from '../../interop/support/wait.js';
import { bundle, serve, visit } from './browser.js';

/** What Chromium logs when a WebSocket does not open. */
export const SOCKET_FAILURE = /^WebSocket connection to .* failed/;

export const bundlePage = (name) => bundle(new URL(`../pages/${name}.ts`, import.meta.url));

/** A site that runs the client in its page. */
export const clientSite = async () => serve(await bundlePage('page'));

/** The near end of `pages/obey.ts`. */
class PageClient {
  #page;
  #reports = [];
  #history = new ReplaySubject();

  constructor(page) {
    this.#page = page;
  }

  record(report) {
    this.#reports.push(report);
    this.#history.next(report);
  }

  /** `options` are those of `dtlsClient`. With `retryDelay`, each failure is followed by another attempt. */
  connect(url, options, retryDelay = undefined) {
    return this.#command({ type: 'connect', url, options, retryDelay });
  }

  send(data) {
    return this.#command({ type: 'send', data });
  }

  ping() {
    return this.#command({ type: 'ping' });
  }

  /** Waits for the `count`th report of this type, and gives it. */
  emits(type, count = 1) {
    return this.#first(`${type} number ${count}`, (report) => report.type === type, count - 1);
  }

  receives(text) {
    return this.#first(text, ({ type, data }) => type === 'message' && Buffer.from(data).toString() === text);
  }

  /** The `identity` and `negotiated` of the first attempt, which must succeed. */
  async established() {
    const outcome = await this.#outcome();
    if (outcome.error) throw new Error(`${outcome.error.code}: ${outcome.error.message}`);
    return outcome;
  }

  /** The error of the first attempt, which must fail. */
  async failed() {
    const { error } = await this.#outcome();
    if (!error) throw new Error('The handshake succeeded');
    return error;
  }

  #outcome() {
    return this.#first('a session or a failure', ({ type }) => type === 'session' || type === 'failed');
  }

  #first(what, test, skipped = 0) {
    const seen = () => this.#reports.map(({ type, error }) => error?.message ?? type).join(', ');
    return awaited(this.#history.pipe(filter(test), skip(skipped)), () => `${what}, after: ${seen()}`);
  }

  #command(command) {
    return this.#page.evaluate((sent) => globalThis.command(sent), command);
  }
}

/** Visits a site that runs `pages/page.ts` or `pages/worker-host.ts`. `options` are those of `visit`. */
export async function clientAt({ origin }, options = {}) {
  const page = await visit(origin, options);
  const client = new PageClient(page);
  await page.exposeFunction('report', (report) => client.record(report));
  return client;
}
