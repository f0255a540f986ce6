import type { Address, DtlsError, Session, SessionEvent } from 'rxjs-dtls';

export type Role = 'client' | 'server';

/** Tells the user about sessions, in words or as JSON. */
export interface Reporter {
  opened(session: Session): void;
  event(session: Session, event: SessionEvent): void;
  /** The session's messages go to `service`, by a socket at `local`. */
  relayed(session: Session, local: Address, service: Address): void;
  /** A server's trouble with one peer. */
  failed(what: 'handshake' | 'echo' | 'relay', address: Address, error: DtlsError): void;
}
