import type { Dialect } from '../../lib/messages/dialect.js';
import { SelfSigned } from '../../lib/x509/self-signed-pair.js';
import { readCookies } from '../../lib/options/cookies.js';
import { readHandover } from '../../lib/options/handover.js';
import { SERVER_LIMITS } from '../../lib/options/server-limits.js';
import { serverPolicyReader, SERVER_POLICY_KEYS } from '../../lib/options/server-policy.js';
import { readSettings } from '../../lib/options/settings.js';
import { readSleep } from '../../lib/options/sleep.js';
import type { ServerOptions } from '../types/options.js';
import { policiesOf } from './policies.js';
import { checkOptions, readStages } from './read-options.js';
import { Runtime } from './runtime.js';
import { guardStore } from './store-guard.js';

export function readServerOptions(dialect: Dialect, given: ServerOptions) {
  // The `pin` of a `SelfSigned` is for clients. As a server's option, it would demand our own key of each client.
  const options: ServerOptions = given instanceof SelfSigned ? { cert: given.cert, key: given.key } : given;
  checkOptions(options, [...SERVER_POLICY_KEYS, 'cookies', 'handover', 'sleep']);
  const settings = readSettings(dialect, 'server', options, SERVER_LIMITS);
  const runtime = new Runtime(options);
  const stages = readStages(options);
  const cookies = readCookies(settings.crypto, runtime.now, options.cookies);
  const handover = options.handover === undefined ? undefined : readHandover(options.handover);
  const sleep = options.sleep === undefined ? undefined : readSleep(options.sleep, options);
  const read = serverPolicyReader(options, settings, (store) => guardStore(runtime, store));
  return {
    settings,
    runtime,
    stages,
    cookies,
    policies: policiesOf(options, read, runtime, 'server'),
    handover,
    sleep,
  };
}
