// The command line and the environment.
import { randomUUID } from 'node:crypto';
import { parseArgs } from 'node:util';

export function readSettings() {
  const { values } = parseArgs({
    options: {
      host: { type: 'string', default: '127.0.0.1' },
      port: { type: 'string', default: '5684' },
      'metrics-port': { type: 'string', default: '9464' },
      broker: { type: 'string' },
      redis: { type: 'string' },
      devices: { type: 'string', default: '5' },
      'fleet-only': { type: 'boolean', default: false },
      idle: { type: 'string', default: '2000' },
    },
  });

  function whole(flag: 'port' | 'metrics-port' | 'devices' | 'idle'): number {
    if (/^\d+$/.test(values[flag])) return Number(values[flag]);
    throw new Error(`--${flag} must be a whole number.`);
  }

  const { host, broker, redis, 'fleet-only': isFleetOnly } = values;
  const isAlone = redis === undefined && !isFleetOnly;
  const secret = process.env.GATEWAY_SECRET ?? (isAlone ? randomUUID() : '');
  if (secret.length < 32) {
    throw new Error('Set GATEWAY_SECRET to 32 or more random characters, the same for every process.');
  }

  return {
    address: { host, port: whole('port') },
    metricsPort: whole('metrics-port'),
    devices: whole('devices'),
    idle: whole('idle'),
    broker,
    redis,
    isFleetOnly,
    secret,
  };
}

export type Settings = ReturnType<typeof readSettings>;
