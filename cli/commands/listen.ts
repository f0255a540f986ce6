import { createPublicKey } from 'node:crypto';
import { mergeMap, takeUntil, tap } from 'rxjs';
import {
  type Address,
  type Diagnostic,
  dtlsServer,
  formatAddress,
  selfSigned,
  type ServerOptions,
  tlsServer,
} from 'rxjs-dtls';
import { tuning, type Tuning } from 'rxjs-dtls/udp';
import { listenerState } from '../io/listener-state.js';
import { status, writeJson } from '../io/output.js';
import { createReporter, reportStoreFault, reportWarning } from '../report/create.js';
import { reportClient } from '../report/tunnel.js';
import { verboseStages } from '../report/verbose.js';
import type { Endpoint } from '../usage/endpoint.js';
import { COMMON_FLAGS, type Flags, WSS_SERVER_FLAGS } from '../usage/flags.js';
import type { Command, Invocation } from './command.js';
import { serverOptions } from './options.js';
import { relayTo, serviceOf } from './relay.js';
import { reloads } from './reload.js';
import { printer } from './serve.js';
import { acceptOptions } from './websocket-options.js';

export const listen: Command = {
  name: 'listen',
  summary: 'Serve many peers and print their messages',
  details: `With no credentials it makes a certificate and prints its pin. With --ca, --pin
or --origin-bound it demands a certificate from each client that has no
pre-shared key. Port 0 picks a free port, and a URL with no host (:5684) means
every address. On SIGHUP it reads its key files again.`,
  example: 'udp://127.0.0.1:5684 --echo',
  flags: [
    ...COMMON_FLAGS,
    'client-auth',
    'origin',
    'idle',
    'inactivity',
    'echo',
    'hex',
    'to',
    'state',
    'sleep',
    'max-connections',
    'no-tuned',
    'show-tuning',
    'allow-origin',
    ...WSS_SERVER_FLAGS,
  ],
  wording: {
    psk: { about: 'A pre-shared key. The identity ends at the last colon. Repeatable' },
    'psk-text': { about: 'A pre-shared key in ASCII. The identity ends at the first colon. Repeatable' },
    'psk-file': {
      about: 'Pre-shared keys, as lines of IDENTITY:HEX or as CSV. A file keeps them out of the process list',
    },
    key: { about: 'The private key, unless --cert holds it too. With --raw-key or --oob it needs no --cert' },
    oob: { about: "Send no certificate to a client that already has this server's key. Needs 1.2" },
    'origin-bound': { about: 'Demand a certificate that each client makes for this server alone' },
    idle: {
      about:
        'Send a heartbeat to a peer that is quiet this long (default: 30, or never with --sleep; at least 1)',
    },
    quiet: { about: 'Print nothing for a peer or a message' },
    state: { about: 'With --sleep, keep sleeping sessions and their sealing key here' },
    to: { argument: 'URL', about: 'Relay messages to this plain UDP service, and its answers back' },
    'max-connections': { about: 'With --to, close any session beyond this many (default: 1000)' },
    inactivity: {
      about:
        "Close a session after this long without a record from its peer. A heartbeat's answer counts (default: never; with --to and no --sleep, 3600, or --idle plus 90 if that is more)",
    },
  },
  run,
};

const IDLE_MARGIN = 90_000;
const RELAY_INACTIVITY = 3_600_000;
const MAX_DELAY = 2 ** 31 - 1;

/**
 * Whether the listener must make a key of its own. Only a server that shows a key can ask a client for a certificate
 * (RFC 5246 §7.4.4), or serve a client that has no PSK.
 */
function lacksKey({ cert, key, pfx, psk, ca, pin, originBound, clientAuth }: ServerOptions): boolean {
  const hasOnlyPsks =
    psk !== undefined && (ca ?? pin ?? originBound) === undefined && clientAuth !== 'optional';
  return (cert ?? key ?? pfx) === undefined && !hasOnlyPsks;
}

/** A timeout for inactivity must be longer than the pause between two heartbeats. */
const longestQuiet = ({ idle }: Flags): number | undefined => idle && Math.min(idle + IDLE_MARGIN, MAX_DELAY);

/** Under `--to` each session holds a socket. A peer without heartbeats that vanishes frees it only by a timeout, or by sleep. */
function inactivityOf(flags: Flags): number | undefined {
  if (flags.inactivity !== undefined || !flags.to || flags.sleep) return flags.inactivity;
  return Math.max(RELAY_INACTIVITY, longestQuiet(flags) ?? 0);
}

function publicPem(privateKey: string): string {
  return createPublicKey(privateKey).export({ type: 'spki', format: 'pem' }).toString();
}

function tuningOf({ scheme }: Endpoint, flags: Flags): Tuning {
  if (flags['no-tuned']) return { isOn: false, reason: '--no-tuned switches it off.' };
  if (scheme !== 'udp' && scheme !== 'sctp') return { isOn: false, reason: 'It needs a UDP socket.' };
  return tuning();
}

function showTuning(state: Tuning, flags: Flags): void {
  status(state.isOn ? 'the tuned path is on' : `the tuned path is off: ${state.reason}`);
  if (flags.json) writeJson({ type: 'tuning', ...state });
}

async function run(invocation: Invocation): Promise<void> {
  const { endpoint, flags, stop } = invocation;
  const webSocket = await acceptOptions(endpoint, flags);
  const options = await serverOptions(flags);
  const service = await serviceOf(endpoint, flags);
  const state = await listenerState(flags);
  const made = lacksKey(options) ? await (state ? state.certificate() : selfSigned()) : undefined;
  const serverKey = made && flags.oob && publicPem(made.key);
  const report = createReporter(flags, 'server', endpoint.protocol);

  function announce(local: Address): void {
    // The pin and the key come first, so a script that waits for "listening" has them by then.
    const origin = state ? 'keeps a certificate in --state' : 'made a certificate for this run';
    if (made) status(`${origin}; clients verify it with --pin ${made.pin}`);
    if (serverKey) {
      status('or with --oob --server-key FILE, where FILE holds:');
      for (const line of serverKey.trimEnd().split('\n')) status(line);
    }
    status(`listening on ${formatAddress(local)}`);
    if (flags.json) {
      writeJson({ type: 'listening', address: formatAddress(local), pin: made?.pin, serverKey });
    }
    if (flags['show-tuning']) showTuning(tuningOf(endpoint, flags), flags);
  }

  let lastFault: string | undefined;
  function diagnostics(diagnostic: Diagnostic): void {
    // Any stranger's record can cause a look-up, so a store that is broken is reported once.
    if (diagnostic.type === 'store_fault' && diagnostic.error.message !== lastFault) {
      lastFault = diagnostic.error.message;
      reportStoreFault(flags, diagnostic.error);
    }
    if (diagnostic.type === 'warning') reportWarning(flags, diagnostic.message);
    if (diagnostic.type === 'handshake_failed') {
      report.failed('handshake', diagnostic.address, diagnostic.error);
    }
  }

  const handle = service ? relayTo(service, flags, report) : printer(invocation, report);
  const server = endpoint.protocol === 'TLS' ? tlsServer : dtlsServer;
  await endpoint
    .listen({
      ...webSocket,
      inactivityTimeout: longestQuiet(flags),
      onListening: announce,
      tuned: !flags['no-tuned'],
      onRefused: (refusal) => reportClient(flags, refusal),
    })
    .pipe(
      server({
        ...options,
        ...(made && { cert: made.cert, key: made.key }),
        inactivityTimeout: inactivityOf(flags),
        ...(state && { sleep: state.sleep }),
        credentials: reloads(flags),
        stages: verboseStages(endpoint, flags),
        diagnostics,
      }),
      // This comes before `mergeMap`, so that the sessions which `stop` closes are still reported.
      takeUntil(stop),
      tap((session) => report.opened(session)),
      mergeMap(handle),
    )
    .forEach(() => undefined);
}
