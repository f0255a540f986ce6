import { type Observable, type ObservableInput, tap } from 'rxjs';
import { DtlsError, sendTo, type Session } from 'rxjs-dtls';
import { stdoutDrained } from '../io/output.js';
import type { Reporter } from '../report/reporter.js';
import type { Invocation } from './command.js';

/** Serves one session of a listener, until it has closed. */
export type Handler = (session: Session) => ObservableInput<unknown>;

/** A peer may accept smaller records than it sends (RFC 8449), and that must not end the server. */
export function sendOrReport(
  session: Session,
  data: Uint8Array,
  what: 'echo' | 'relay',
  report: Reporter,
): void {
  try {
    if (session.isOpen) session.send(data);
  } catch (error) {
    if (!(error instanceof DtlsError)) throw error;
    report.failed(what, session.peer.address, error);
  }
}

/** Prints a session's messages, and under `--echo` sends them back. */
export function printer({ endpoint, flags, stop }: Invocation, report: Reporter): Handler {
  function serve(session: Session): Observable<unknown> {
    return session.pipe(
      tap((event) => {
        report.event(session, event);
        if (flags.echo && event.type === 'message') sendOrReport(session, event.data, 'echo', report);
      }),
    );
  }

  /** A peer is held back for as long as stdout is behind, or it does not read its own echoes. */
  async function servePaced(session: Session): Promise<void> {
    for await (const event of session) {
      report.event(session, event);
      if (event.type !== 'message') continue;
      if (flags.echo && session.isOpen) await sendTo(session, [event.data]).forEach(() => undefined);
      await stdoutDrained(stop);
    }
  }

  return endpoint.isReliable ? servePaced : serve;
}
