import type { DtlsError } from 'rxjs-dtls';
import { status, writeJson } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import type { Flags } from '../usage/flags.js';
import { inFlags } from './explain.js';
import { asJson, errorAsJson } from './json.js';
import type { Role, Reporter } from './reporter.js';
import { inWords } from './words.js';

/** Under `--quiet` a server reports nothing, and a client only its messages. */
export function createReporter(flags: Flags, role: Role, protocol: Endpoint['protocol'] = 'DTLS'): Reporter {
  const full = flags.json ? asJson(flags, protocol) : inWords(flags, role, protocol);
  if (!flags.quiet) return full;
  return {
    opened: () => undefined,
    relayed: () => undefined,
    failed: () => undefined,
    event(session, event) {
      if (role === 'client' && event.type === 'message') full.event(session, event);
    },
  };
}

/** A warning may bear on who is trusted, so it is shown even under `--quiet`. */
export function reportWarning(flags: Flags, message: string): void {
  status(`warning: ${inFlags(message, flags)}`);
}

/**
 * A store's fault costs a later run its resumption, or a session its sleep. That is worth a warning even under
 * `--quiet`, but is no reason to end the session.
 */
export function reportStoreFault(flags: Flags, error: DtlsError): void {
  status(`--state failed, going on without it: ${error.message}`);
  if (flags.json) writeJson({ type: 'store_fault', error: errorAsJson(error, flags) });
}
