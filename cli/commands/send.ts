import { DtlsError, type Session } from 'rxjs-dtls';
import type { Reporter } from '../report/reporter.js';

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
