import { spawnSync } from 'node:child_process';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

const FLAGS = [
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

export const launchChromium = () => chromium.launch({ executablePath: findChromium(), args: FLAGS });
