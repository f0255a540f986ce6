import { checkKeys, checkType, invalidOption } from '../../lib/base/check.js';
import type { Dialect } from '../../lib/messages/dialect.js';
import { CLIENT_POLICY_KEYS, clientPolicyReader } from '../../lib/options/client-policy.js';
import { LIMITS } from '../../lib/options/limits.js';
import { readSettings, SETTING_KEYS } from '../../lib/options/settings.js';
import { type ClientOptions, RUNTIME_KEYS, type ServerOptions } from '../types/options.js';
import type { Stages } from '../types/stages.js';
import { policiesOf } from './policies.js';
import { Runtime } from './runtime.js';
import { guardStore } from './store-guard.js';

export function checkOptions(options: ClientOptions | ServerOptions, roleKeys: readonly string[]): void {
  checkKeys('', options, [...roleKeys, ...SETTING_KEYS, ...RUNTIME_KEYS, 'stages', 'credentials']);
  const { protocol, renegotiation } = options;
  if (protocol === '1.3' && typeof renegotiation === 'object') {
    throw invalidOption('renegotiation', 'is only for 1.2, which protocol rules out');
  }
}

export function readStages({ stages = {} }: ClientOptions | ServerOptions): Stages {
  checkKeys('stages', stages, ['inbound', 'outbound']);
  checkType('stages.inbound', stages.inbound, 'function');
  checkType('stages.outbound', stages.outbound, 'function');
  return { ...stages };
}

export function readClientOptions(dialect: Dialect, options: ClientOptions) {
  checkOptions(options, CLIENT_POLICY_KEYS);
  const settings = readSettings(dialect, 'client', options, LIMITS);
  const runtime = new Runtime(options);
  const stages = readStages(options);
  const read = clientPolicyReader(options, settings, (store) => guardStore(runtime, store));
  return {
    settings,
    runtime,
    stages,
    servername: options.servername,
    policies: policiesOf(options, read, runtime, 'client'),
  };
}
