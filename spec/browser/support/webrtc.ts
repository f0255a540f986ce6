import { X509Certificate } from 'node:crypto';
import { dtlsClient, dtlsServer } from '../../../index.js';
import { presenting } from '../../interop/support/credentials.js';
import { LiveEndpoint } from '../../interop/support/ours.js';
import { onTeardown, tearDown } from '../../interop/support/teardown.js';
import { requireNamespaces } from '../../support/namespaces.js';
import { issue } from '../../support/pki.js';
import { findChromium, launchChromium, requireChromium } from './chromium.js';
import { iceLite } from './ice-lite.js';
import { createIsland } from './island.js';
import { answerTo, attributeOf } from './sdp.js';
import { makeOffer, settledStats, takeAnswer } from './webrtc-page.js';

export const OUR_CERTIFICATE = await issue(undefined, { name: 'us' });

/** RFC 8122 §5. */
export const fingerprintOf = ({ cert }) => `sha-256 ${new X509Certificate(cert).fingerprint256}`;

let island;
let browser;
let page;

/** Chromium uses loopback only for a page that may capture media, which takes a secure origin. */
async function openPage() {
  const blank = await browser.newPage({ permissions: ['microphone'] });
  await blank.route('**', (route) => route.fulfill({ contentType: 'text/html', body: '' }));
  await blank.goto('http://localhost/');
  return blank;
}

/** A `describe` with a Chromium of its own, which has no network but loopback. */
export function describeWebRtc(topic, define) {
  describe(`Chromium's WebRTC: ${topic}`, () => {
    before(requireChromium);
    before(requireNamespaces);
    before(async function () {
      this.timeout(120_000);
      island = await createIsland();
      browser = await launchChromium(island.confine(findChromium()), ['--allow-loopback-in-peer-connection']);
      page = await openPage();
    });
    afterEach(tearDown);
    after(async () => {
      await browser?.close();
      island?.close();
      browser = island = undefined;
    });
    define();
  });
}

/**
 * Has Chromium call our endpoint, which takes `role` in DTLS. `options` go to our operator, `announced` is the
 * fingerprint in our answer, and `theirKey` is the algorithm for `RTCPeerConnection.generateCertificate`.
 * Gives `ours`, the `srtp` packets that arrive, and `stats()`, which waits for Chromium's verdict on DTLS.
 */
export async function call(role, setup = {}) {
  const { options = {}, announced = fingerprintOf(OUR_CERTIFICATE), theirKey = undefined } = setup;
  const socket = await island.socket();
  onTeardown(() => socket.close());
  const { candidate, transport, srtp } = iceLite(socket);

  const offer = await page.evaluate(makeOffer, theirKey);
  onTeardown(() => page.reload());
  const ours = new LiveEndpoint(transport, role === 'client' ? dtlsClient : dtlsServer, {
    ...presenting(OUR_CERTIFICATE),
    fingerprint: attributeOf(offer, 'fingerprint'),
    srtp: ['SRTP_AEAD_AES_128_GCM'],
    ...options,
  });
  await page.evaluate(takeAnswer, answerTo(offer, { candidate, role, fingerprint: announced }));
  return { ours, srtp, stats: () => page.evaluate(settledStats) };
}
