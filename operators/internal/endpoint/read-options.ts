import { clientExtras } from '#extras';
import { checkKeys } from '../../../lib/check.js';
import type { Dialect } from '../../../lib/dialect.js';
import { CLIENT_POLICY_KEYS, readClientPolicy } from '../../../lib/options/client-policy.js';
import { readCookies } from '../../../lib/options/cookies.js';
import { readHandover } from '../../../lib/options/handover.js';
import { LIMITS, SERVER_LIMITS } from '../../../lib/options/limits.js';
import { readServerPolicy, SERVER_POLICY_KEYS } from '../../../lib/options/server-policy.js';
import { readSettings, SETTING_KEYS } from '../../../lib/options/settings.js';
import { type ClientOptions, DATAGRAM_KEYS, RUNTIME_KEYS, type ServerOptions } from '../../options.js';
import { prepared } from '../plumbing/eventual.js';
import { PacedScheduler } from '../time/paced-scheduler.js';
import { Runtime } from './runtime.js';
import { guardStore } from './store-guard.js';

function checkOptions({ name }: Dialect, options: unknown, roleKeys: readonly string[]): void {
  const foreign: readonly string[] = name === 'TLS' ? DATAGRAM_KEYS : [];
  checkKeys(
    '',
    options,
    [...roleKeys, ...SETTING_KEYS, ...RUNTIME_KEYS].filter((key) => !foreign.includes(key)),
  );
}

export function readClientOptions(dialect: Dialect, options: ClientOptions) {
  checkOptions(dialect, options, CLIENT_POLICY_KEYS);
  const settings = readSettings(dialect, 'client', options, LIMITS);
  const runtime = new Runtime(options);
  const policy = readClientPolicy(
    options,
    settings,
    (store) => guardStore(runtime, store),
    clientExtras.load,
  );
  return { settings, runtime, servername: options.servername, policy };
}

export function readServerOptions(dialect: Dialect, options: ServerOptions) {
  checkOptions(dialect, options, [...SERVER_POLICY_KEYS, 'cookies']);
  const settings = readSettings(dialect, 'server', options, SERVER_LIMITS);
  const runtime = new Runtime(options, new PacedScheduler());
  const cookies = readCookies(settings.crypto, options.cookies);
  const policy = readServerPolicy(options, settings, (store) => guardStore(runtime, store));
  const handover = options.handover === undefined ? undefined : readHandover(options.handover);
  return { settings, runtime, cookies, policy: prepared(policy), handover };
}
