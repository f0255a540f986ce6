import { formatAddress } from '../../lib/base/address.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { ClosedEvent, SessionEvent } from '../../lib/session/events.js';
import type { Session } from '../types/session.js';
import type { Audience } from './audience.js';
import type { Settings } from './settings.js';

type Ending = Pick<ClosedEvent, 'reason'> & { readonly error?: DtlsError | undefined };

const keyRevoked = (): DtlsError =>
  new DtlsError('unknown_psk_identity', "The device's key has been removed or changed.", {
    alert: 'close_notify',
  });

/** Anonymous peers all have the empty name, and must not replace each other. */
const nameOf = ({ peer }: Session): string =>
  peer.identity.type === 'anonymous' ? `anonymous@${formatAddress(peer.address)}` : peer.name;

/** A class, since closures would take more memory. A device costs only this, its subscriber and its roster entry. */
class SessionObserver {
  readonly #roster: Roster;
  readonly #name: string;
  readonly #session: Session;

  constructor(roster: Roster, name: string, session: Session) {
    this.#roster = roster;
    this.#name = name;
    this.#session = session;
  }

  next(event: SessionEvent): void {
    this.#roster.onEvent(this.#name, this.#session, event);
  }
}

/** The one session of each connected device. Callers make their changes inside `audience.hold`. */
export class Roster {
  readonly #settings: Pick<Settings, 'anonymous' | 'keys'>;
  readonly #audience: Audience;
  readonly #onLeft: (name: string) => void;
  readonly #sessions = new Map<string, Session>();

  constructor(settings: Settings, audience: Audience, onLeft: (name: string) => void) {
    this.#settings = settings;
    this.#audience = audience;
    this.#onLeft = onLeft;
  }

  get sessions(): ReadonlyMap<string, Session> {
    return this.#sessions;
  }

  /** Returns the device's name, unless the session is refused. */
  admit(session: Session): string | undefined {
    const name = nameOf(session);
    const error = this.#objection(name, session);
    if (error) {
      // An anonymous client gets a fatal alert, since after close_notify it would take its messages for accepted.
      if (error.code === 'peer_rejected') session.abort(error);
      else session.close();
      this.#audience.emit({ type: 'refused', name, peer: session.peer, error });
      return undefined;
    }
    if (this.#sessions.has(name)) {
      this.#close(name, 'replaced', new DtlsError('session_replaced', 'The device has a newer session.'));
    }
    this.#sessions.set(name, session);
    this.#audience.emit({ type: 'connected', name, session });
    session.subscribe(new SessionObserver(this, name, session));
    return name;
  }

  disconnect(name: string): void {
    this.#close(name, 'local');
    this.#onLeft(name);
  }

  revoke(name: string): void {
    if (this.#sessions.get(name)?.peer.identity.type !== 'psk') return;
    this.#close(name, 'error', keyRevoked());
    this.#onLeft(name);
  }

  /** A session that is no longer its device's may have messages left, but its end says nothing about the device. */
  onEvent(name: string, session: Session, event: SessionEvent): void {
    if (event.type !== 'message' && this.#sessions.get(name) !== session) return;
    // `name` comes first, since an object that begins with a spread takes V8 several times as long to build.
    if (event.type !== 'closed') return this.#audience.emit({ name, ...event });
    this.#audience.hold(() => {
      this.#remove(name, event);
      this.#onLeft(name);
    });
  }

  #close(name: string, reason: ClosedEvent['reason'], error?: DtlsError): void {
    const session = this.#sessions.get(name);
    if (!session) return;
    let ending: Ending = { reason, error };
    // The session may have closed for a reason of its own, whose event has yet to reach us.
    if (!session.isOpen) session.whenClosed.subscribe((closed) => (ending = closed)).unsubscribe();
    this.#remove(name, ending);
    session.close();
  }

  #remove(name: string, { reason, error }: Ending): void {
    this.#sessions.delete(name);
    this.#audience.emit({ type: 'disconnected', name, reason, error });
  }

  #objection(name: string, session: Session): DtlsError | undefined {
    const { anonymous, keys } = this.#settings;
    const { type } = session.peer.identity;
    if (type === 'anonymous' && !anonymous) {
      const remedy = 'Make the server ask for a key, or give the fleet anonymous: true';
      return new DtlsError('peer_rejected', `The peer is anonymous, so it has no name. ${remedy}.`);
    }
    try {
      if (type === 'psk' && keys?.isRevoked?.(session)) return keyRevoked();
    } catch (error) {
      return asDtlsError(error, 'hook_failed');
    }
    const current = this.#sessions.get(name);
    if (session.isImported && current?.isOpen && !current.isImported) {
      const problem = 'A session was woken or handed over, but its device has made a handshake here.';
      return new DtlsError('session_replaced', problem);
    }
    return undefined;
  }
}
