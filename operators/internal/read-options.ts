import { checkKeys } from '../../lib/options/check.js';
import { CLIENT_POLICY_KEYS, readClientPolicy } from '../../lib/options/client-policy.js';
import { readCookies } from '../../lib/options/cookies.js';
import { readServerPolicy, SERVER_POLICY_KEYS } from '../../lib/options/server-policy.js';
import { LIMITS, readSettings, SERVER_LIMITS, SETTING_KEYS } from '../../lib/options/settings.js';

import { type ClientOptions, RUNTIME_KEYS, type ServerOptions } from '../options.js';
import { Runtime } from './runtime.js';
import { guardStore } from './store-guard.js';

export function readClientOptions(options: ClientOptions) {
  checkKeys('', options, [...CLIENT_POLICY_KEYS, ...SETTING_KEYS, ...RUNTIME_KEYS]);
  const settings = readSettings('client', options, LIMITS);
  const runtime = new Runtime(options);
  const policy = readClientPolicy(options, settings, (store) => guardStore(runtime, store));
  return { settings, runtime, servername: options.servername, policy };
}

export function readServerOptions(options: ServerOptions) {
  checkKeys('', options, [...SERVER_POLICY_KEYS, 'cookies', ...SETTING_KEYS, ...RUNTIME_KEYS]);
  const settings = readSettings('server', options, SERVER_LIMITS);
  const runtime = new Runtime(options);
  const cookies = readCookies(settings.crypto, options.cookies);
  const policy = readServerPolicy(options, settings, (store) => guardStore(runtime, store));
  return { settings, runtime, cookies, policy };
}
