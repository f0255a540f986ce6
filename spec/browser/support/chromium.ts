import { spawnSync } from 'node:child_process';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

/** This list replaces Playwright's, so it repeats the features that would go on the network. */
const DISABLED_FEATURES = [
  ...[
    'AimEnabled',
    'HttpsUpgrades',
    'MediaRouter',
    'NetworkTimeServiceQuerying',
    'OptimizationHints',
    'PreconnectToSearch',
  ],
  // For each window these render an address bar's pop-up, which costs more than the page under test.
  ...['WebUIOmniboxAimPopup', 'WebUIOmniboxFullPopup', 'WebUIOmniboxPopup'],
  // Each visit would start a renderer for a next page that never comes.
  'SpareRendererForSitePerProcess',
];

const FLAGS = [
  `--disable-features=${DISABLED_FEATURES.join()}`,
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-gpu',
  '--disable-quic',
  '--disable-sync',
  '--no-first-run',
  // These two keep every request on loopback. The rules apply to IP addresses as well as to names.
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

const onPath = (name) => spawnSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).stdout?.trim();

/** The path in `CHROMIUM`, or else the first browser on `PATH`, if there is one. */
export const findChromium = () => process.env.CHROMIUM || NAMES.map(onPath).find(Boolean);

/** For `before`. Leaves the suite pending where Chromium is missing, or fails it if CI is set. */
export function requireChromium() {
  if (findChromium() !== undefined) return;
  if (process.env.CI) throw new Error('Chromium is neither on PATH nor named by CHROMIUM');
  this.skip();
}

export const launchChromium = (executablePath = findChromium(), flags = []) =>
  chromium.launch({ executablePath, args: [...FLAGS, ...flags] });
