import type { Address, DtlsError, Session, SessionEvent } from 'rxjs-dtls';

export type Role = 'client' | 'server';

/** Tells the user about sessions, in words or as JSON. */
export interface Reporter {
  opened(session: Session): void;
  event(session: Session, event: SessionEvent): void;
  /** A server's trouble with one peer. */
  failed(what: 'handshake' | 'echo', address: Address, error: DtlsError): void;
}
