import type { CipherName, ClientOptions, Protocol } from 'rxjs-dtls';
import { type Findings, survey } from '../inspect/survey.js';
import { reportFindings } from '../report/findings.js';
import { SUITE_NAMES } from '../usage/ciphers.js';
import { checkNeeds } from '../usage/combinations.js';
import type { Endpoint } from '../usage/endpoint.js';
import { PSK_FLAGS } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { dialler } from './dial.js';
import { readClientPsk } from './options.js';
import { prober } from './probe.js';

export const inspect: Command = {
  name: 'inspect',
  summary: 'Show what a server accepts, and its certificate',
  details: `It lists versions, suites, groups and extensions. It sends one hello at a time,
completes no handshake and verifies nothing. It needs a key only to see 1.3 on a
server that has nothing but pre-shared keys.`,
  example: 'coaps://127.0.0.1',
  flags: [
    ...PSK_FLAGS,
    'servername',
    'raw-key',
    'protocol',
    'alpn',
    'timeout',
    'mtu',
    'any-port',
    'wss-ca',
    'verbose',
    'json',
    'help',
  ],
  wording: {
    servername: { about: "The name to ask for (default: the URL's host)" },
    protocol: { about: 'Try only 1.2 or only 1.3 (default: both, also for coaps://)' },
    'raw-key': { about: 'Ask for a key without a certificate (RFC 7250)' },
    verbose: { about: 'Show each handshake message and alert as it passes' },
    timeout: { about: 'Count a hello as refused after this long without an answer (default: 5)' },
  },
  run,
};

/** Time for two retransmissions. */
const TIMEOUT = 5000;

const versionOf = (suite: CipherName): Protocol => (suite.includes('_WITH_') ? '1.2' : '1.3');

function extrasFor({ isReliable }: Endpoint): ClientOptions {
  const recordSizeLimit = 4096;
  if (isReliable) return { recordSizeLimit };
  return {
    recordSizeLimit,
    connectionId: true,
    srtp: [
      'SRTP_AEAD_AES_128_GCM',
      'SRTP_AEAD_AES_256_GCM',
      'SRTP_AES128_CM_HMAC_SHA1_80',
      'SRTP_AES128_CM_HMAC_SHA1_32',
    ],
  };
}

async function run(invocation: Invocation): Promise<void> {
  const { endpoint, flags } = invocation;
  checkNeeds(flags, [['psk-encoding', ['psk-file']]]);
  const psk = await readClientPsk(flags);
  const probe = prober(invocation, await dialler({ ...invocation, flags: { timeout: TIMEOUT, ...flags } }));
  const only = endpoint.scheme === 'sctp' ? '1.2' : flags.protocol;

  const all: Findings[] = [];
  for (const protocol of only ? [only] : (['1.2', '1.3'] as const)) {
    const suites = SUITE_NAMES.filter((name) => versionOf(name) === protocol);
    all.push(await survey({ protocol, suites, psk, extras: extrasFor(endpoint) }, probe));
  }
  const refusal = all.every((findings) => findings.refusal) ? all[0]?.refusal : undefined;
  if (refusal) throw refusal;
  reportFindings(endpoint, flags, all);
}
